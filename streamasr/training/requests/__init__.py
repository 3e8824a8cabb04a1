"""Builds the language model of requests, which a catalog's class n-gram is made from."""
