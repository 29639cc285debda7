# yaml-language-server: $schema=../dist/settings.schema.json
# A home or a farm with mixed sensors. Start it with: steadyline serve --config examples/sensors.yaml
# It runs without a broker too, and connects when there is one. The package's docs/recipes.md has more platforms.

# Mappings for what is posted to /v1/readings/lora and /v1/readings/radio.
readings:
  - match: lora # a webhook of The Things Stack
    device: "{end_device_ids.device_id}"
    values: uplink_message.decoded_payload
    time: received_at
    dropRepeats: true
  - match: radio # rtl_433
    device: "{model}-{id}"
    timezone: Europe/Berlin
    dropRepeats: true

mqtt:
  url: mqtt://127.0.0.1:1883
  # A bridge may send an old reading again. With dropRepeats, that does not count as a sign of life.
  topics:
    - { topic: rtl_433/+/events, device: "{model}-{id}", timezone: Europe/Berlin, dropRepeats: true }
    - {
        topic: application/+/device/+/event/up,
        device: "{deviceInfo.deviceName}",
        values: object,
        dropRepeats: true,
      } # ChirpStack
    - { topic: tele/+/SENSOR, device: "{1}", nameBy: Id, timezone: Europe/Berlin, dropRepeats: true } # Tasmota
    - { topic: "zigbee2mqtt/#", device: "{1}", dropRepeats: true } # turn on its setting last_seen
  publish:
    homeAssistant: true

# The first rule that matches applies. There is none for "*", so other fields make no session.
rules:
  # The adaptive filter needs no width, and ignores up to 3 bad readings in a row, within 5 minutes.
  # A lone one is always ignored.
  - match: "*.humidity"
    label: Humidity
    <<: &watched
      filter: { type: adaptive, maxBurst: 3, maxBurstMs: 300000, warmup: grow }
      checkTimes: true # a reading older than the latest is stored as late, and changes nothing
      alerts:
        - &silent { name: silent, quietMs: 3600000 } # nothing for an hour: a flat battery, or out of range
    range: [0, 100]
    unit: "%"
  - { match: "*.temperature_F", <<: *watched, label: Temperature, unit: °F }
  - match: "*.temperature*"
    label: Temperature
    <<: *watched
    unit: °C
    alerts:
      - *silent
      - { name: frost, below: 2, clearAt: 3 }
  # Tasmota's fields have capitals. They have no label, so that several probes can be told apart by their names.
  - { match: "*.Temperature", <<: *watched, unit: °C }
  - { match: "*.Humidity", <<: *watched, range: [0, 100], unit: "%" }
  - match: "*.wind_dir_deg"
    label: Wind direction
    wrap: 360 # 359 and 1 are neighbours
    unit: °
    <<: *watched
  - match: "*.rain_mm"
    label: Rain
    filter: { type: median, width: 3 }
    counter: true # the gauge sends a total, and the level is its rise each second
    unit: mm/s
    <<: *watched
  - match: "*.fill"
    label: Tank
    unit: "%"
    checkTimes: true
    filter: { type: adaptive, axis: time, maxBurstMs: 300000, warmup: grow }
    alerts:
      - { name: empty-soon, below: 10, withinMs: 21600000 } # at this rate, within 6 hours
      - { name: frozen, unchangedMs: 10800000 } # the very same value for 3 hours
      - *silent
  - match: "*.position"
    label: Position
    filter: { type: none }
    hold: { everyMs: 60000, forMs: 86400000 } # a valve or blind reports only changes, so its value is repeated for a day
    unit: "%"

# A session computed from others, for each device that has both inputs.
derive:
  - session: "*.dew-point"
    label: Dew point
    inputs: { t: "*.temperature", rh: "*.humidity" }
    maxAgeMs: 1800000 # an input that is older counts as missing
    formula: 243.12 / (17.62 / (log(rh / 100) + 17.62 * t / (243.12 + t)) - 1) # by Magnus
    unit: °C
