"""The trigonometric sums, through which alone the data enter."""
