"""Stages in other processes and on other machines. One host keeps the clock and calls them."""
