"""The versions of the policies that a later version has replaced. Their play never changes."""
