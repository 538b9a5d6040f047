"""Results as pictures. Only this package imports Matplotlib, so it is loaded when one is drawn."""
