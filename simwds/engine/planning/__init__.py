"""From a scenario to the plan that either engine runs."""
