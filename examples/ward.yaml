# yaml-language-server: $schema=../dist/settings.schema.json
# A ward of bedside monitors: steadyline serve --config examples/ward.yaml
#
# The limits here are illustrations, not clinical advice. Those who care for the patients must choose their own.
# Steadyline is not a medical device, and does not replace a monitor's alarms.

hl7:
  - listen: { host: 127.0.0.1, port: 2575 }
    timezone: UTC # Most monitors send local time with no zone: give yours, such as Europe/Berlin.
    # missingValues: [-100] # What your monitors send for "no value".
# The first rule that matches makes the session. A closing * also takes a second probe, such as temp:1.2.2.150344.
# Values are converted to a rule's unit, and one outside its range counts as missing.
rules:
  # The adaptive filter ignores up to maxBurst bad samples in a row, within maxBurstMs. So a monitor that sends once a
  # minute shows a real jump at its second sample. For spot checks use { type: none }, as the cuff does below.
  - match: "*.hr*"
    label: Heart rate
    <<: &continuous
      filter: { type: adaptive, maxBurst: 5, maxBurstMs: 30000, maxWidth: 60, warmup: grow }
      resetAfterMs: 600000
      checkTimes: true # A sample older than the latest is stored as late, and changes nothing.
    unit: bpm
    range: [0, 350]
    alerts:
      - { name: fast, above: 130, clearAt: 125, forMs: 15000, severity: critical }
      - { name: slow, below: 40, clearAt: 45, forMs: 10000, severity: critical }
      - &no-signal { name: no-signal, missing: true, forMs: 30000 }
      # Some monitors leave a row out when its probe is off, so only silence shows it.
      - &quiet { name: quiet, quietMs: 120000 }
  - match: "*.pulse*"
    label: Pulse
    <<: *continuous
    unit: bpm
    range: [0, 350]
    alerts:
      - { name: fast, above: 130, clearAt: 125, forMs: 15000 }
      - { name: slow, below: 40, clearAt: 45, forMs: 10000 }
  - match: "*.spo2*"
    label: SpO2
    <<: *continuous
    unit: "%"
    range: [1, 100]
    alerts:
      - { name: low, below: 90, clearAt: 92, forMs: 30000 }
      - { name: very-low, below: 85, clearAt: 88, forMs: 10000, severity: critical }
      - *no-signal
      - *quiet
  - match: "*.rr*"
    label: Respiratory rate
    <<: *continuous
    unit: /min
    range: [0, 150]
    alerts:
      - { name: fast, above: 30, clearAt: 27, forMs: 60000 }
      - { name: slow, below: 8, clearAt: 10, forMs: 30000, severity: critical }
  # CO2 in percent cannot be converted to mmHg. It gets a session of its own, which the limits below do not suit.
  - match: "*.etco2*.percent"
    label: End-tidal CO2
    <<: *continuous
    range: [0, 20]
  - match: "*.etco2*"
    label: End-tidal CO2
    <<: *continuous
    unit: mmHg
    range: [0, 150]
    alerts:
      - { name: high, above: 55, clearAt: 50, forMs: 60000 }
      - { name: low, below: 25, clearAt: 28, forMs: 60000 }
  - match: "*.cvp*"
    label: Central venous pressure
    <<: *continuous
    unit: mmHg
    range: [-10, 50]
    alerts:
      - { name: high, above: 18, clearAt: 16, forMs: 120000 }
  - match: "*.art.sys*"
    label: Arterial systolic
    <<: *continuous
    unit: mmHg
    range: [0, 300]
    alerts:
      - { name: high, above: 180, clearAt: 170, forMs: 60000 }
      - { name: low, below: 85, clearAt: 90, forMs: 30000 }
  - match: "*.art.dia*"
    label: Arterial diastolic
    <<: *continuous
    unit: mmHg
    range: [0, 225]
    alerts:
      - { name: high, above: 110, clearAt: 105, forMs: 60000 }
  - match: "*.art.mean*"
    label: Arterial mean
    <<: *continuous
    unit: mmHg
    range: [0, 250]
    alerts:
      - { name: low, below: 60, clearAt: 65, forMs: 30000, severity: critical }
      - *no-signal

  # A temperature or a cuff pressure may come once an hour, so each reading is the level and is judged at once.
  - match: "*.temp*" # It has no label, so that several probes can be told apart by their names.
    <<: &spot
      filter: { type: none }
      checkTimes: true
    unit: °C
    range: [20, 45]
    alerts:
      - { name: high, above: 38.5, clearAt: 38 }
      - { name: low, below: 35, clearAt: 35.5 }
  - match: "*.nibp.sys*"
    label: Cuff systolic
    <<: *spot
    unit: mmHg
    range: [20, 300]
    alerts:
      - { name: high, above: 180 }
      - { name: low, below: 85 }
  - match: "*.nibp.dia*"
    label: Cuff diastolic
    <<: *spot
    unit: mmHg
    range: [5, 225]
    alerts:
      - { name: high, above: 110 }
  - match: "*.nibp.mean*"
    label: Cuff mean
    <<: *spot
    unit: mmHg
    range: [10, 250]
    alerts:
      - { name: low, below: 60, severity: critical }

  # Every other row is kept as it comes. Remove this rule to keep the channels above alone.
  - match: "*"
    <<: *spot

# Sessions computed from others. Each starts once a bed has its inputs.
derive:
  - session: "*.shock-index"
    label: Shock index
    inputs: { hr: "*.hr", sys: "*.art.sys" }
    formula: hr / sys
    alerts:
      - { name: high, above: 0.9, clearAt: 0.85, forMs: 60000 }
  - session: "*.pulse-pressure"
    label: Pulse pressure
    inputs: { sys: "*.art.sys", dia: "*.art.dia" }
    formula: sys - dia
    unit: mmHg
