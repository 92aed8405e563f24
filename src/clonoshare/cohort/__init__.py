"""Labelled samples and lazy blocks of classes, from a store, an array or a model."""
