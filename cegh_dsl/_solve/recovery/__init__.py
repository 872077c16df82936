"""From the cone model's answer to a schedule that obeys the exact equations. Nothing here affects the bound."""
