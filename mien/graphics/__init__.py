"""The built-in graphics. They hold no stage; an agent that draws nothing never loads them."""
