"""From a folder of exports to each vehicle's usage, services, samples and lives."""
