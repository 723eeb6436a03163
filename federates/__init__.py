"""The simulators and traffic sources that come with Fedway."""
