"""The first-order solution at each draw of an estimation, from compiled parts."""
