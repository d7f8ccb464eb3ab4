"""Comparisons of a turbine with its own past and with the fleet. They return facts, and no sentence.

| Module           | Question                                                         |
|------------------|------------------------------------------------------------------|
| `hourly`         | What were a turbine's means in the hours in which it ran?        |
| `change`         | By how much did performance change from one period to another?   |
| `upgrade`        | The same for an upgrade, with the uncertainty learnt on the farm |
| `causes`         | Which signal moved during an incident?                           |
| `repair_outcome` | Did a repair end the loss, or cool a component?                  |
| `fleet_months`   | How did each turbine differ from its type in one month?          |
| `decline`        | Is a turbine degrading over the years?                           |
| `survey`         | Which differences and declines last?                             |
| `annual_value`   | How much AEP would mending them bring?                           |
"""
