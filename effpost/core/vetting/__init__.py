"""What else the signal could be: noise, one event, or an eclipsing binary."""
