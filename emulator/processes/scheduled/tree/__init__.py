"""Packets go down a tree, link by link."""
