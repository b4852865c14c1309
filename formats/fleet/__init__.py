"""The one reader of a fleet's tables: cells become typed records.

`reading.read_fleet_table` opens the files and gives each column a role. `records` makes typed
records of the result, through the checks in `screen`. All that is assumed or left out on the way
goes into one `ledger.Ledger`.
"""
