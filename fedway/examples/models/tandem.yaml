# Two queues in a row. A customer who finds a queue full is lost.
format: 1
name: tandem
description: How often is the second of two queues full?

parameters:
  capacity: {value: 10, unit: customers}  # of each queue, with the customer in service

places: [first, second]

transitions:
  arrive: {rate: 3, outputs: first, inhibitors: {first: capacity}}
  pass_on: {rate: 2, inputs: first, outputs: second, inhibitors: {second: capacity}}
  lose: {rate: 2, inputs: first, guard: "#second == capacity"}
  leave: {rate: 6, inputs: second}

measures:
  p_full: "#second == capacity"
