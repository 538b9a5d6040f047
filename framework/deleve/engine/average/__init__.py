"""The long-run average criterion: evaluate, improve, cut, accelerate, bound."""
