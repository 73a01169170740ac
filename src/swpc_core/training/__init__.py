"""Recipes that turn a training set into models."""
