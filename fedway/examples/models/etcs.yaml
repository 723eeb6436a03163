# Moving-block train control by radio, after Zimmermann, "Applied RESTART Estimation of General Reward
# Measures". The leading train reports its position to a centre, which sends a movement authority to the
# following train. If none arrives before a deadline, that train makes an emergency stop. Times are seconds.
format: 1
name: etcs
description: How closely can trains follow each other under ETCS level 3?

parameters:
  distance: {value: 5600, unit: m}  # from head to head
  speed: {value: 83, unit: m/s}
  deadline: {value: (distance - 3000) / speed - 5, unit: s}
  loss: 0.0188  # of a message, on each link
  transfer: {value: 0.45, unit: s}
  recovery: {value: 1800, unit: s}

places:
  ChannelUp: 0
  ArrivedUp: 0
  Centre: 0
  ChannelDown: 0
  ArrivedDown: 0
  MsgReceived: 0
  Counter: 0  # twentieths of the deadline that have passed since the last authority
  TrainStopped: 0

transitions:
  Send: {delay: 5, outputs: ChannelUp}
  ReceiveUp: {rate: 1 / transfer, servers: infinite, inputs: ChannelUp, outputs: ArrivedUp}
  MsgUpLost: {weight: loss, inputs: ArrivedUp}
  MsgUpOk: {weight: 1 - loss, inputs: ArrivedUp, outputs: Centre}
  RBCsend: {delay: 0.5, servers: infinite, inputs: Centre, outputs: ChannelDown}
  ReceiveDown: {rate: 1 / transfer, servers: infinite, inputs: ChannelDown, outputs: ArrivedDown}
  MsgDownLost: {weight: loss, inputs: ArrivedDown}
  MsgDownOk: {weight: 1 - loss, inputs: ArrivedDown, outputs: MsgReceived}

  # An authority disables Tick for an instant, so the twentieth that has begun starts anew.
  Tick: {delay: deadline / 20, outputs: Counter, inhibitors: [MsgReceived, TrainStopped]}
  Reset: {inputs: {MsgReceived: 1, Counter: "#Counter"}}
  Deadline: {inputs: {Counter: 20}, outputs: TrainStopped}
  Recover: {rate: 1 / recovery, inputs: TrainStopped}

measures:
  p_stopped: "#TrainStopped"
  revenue:
    value: >-
      (7 * (1 - #TrainStopped) - 600 * #TrainStopped - 200000 * #Deadline
      - 0.01 * (#ChannelUp + #ChannelDown)) * 1000 / distance
    unit: EUR/(km s)
    best: max
