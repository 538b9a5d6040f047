"""At which age to buy and sell equipment that wears and breaks down."""
