# A home or a farm with mixed sensors. Start it with: steadyline serve --config examples/sensors.yaml
# It runs without a broker too, and connects when there is one. docs/recipes.md has more platforms.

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
    - { topic: tele/+/SENSOR, device: "{1}", timezone: Europe/Berlin, dropRepeats: true } # Tasmota
    - { topic: "zigbee2mqtt/#", device: "{1}", dropRepeats: true } # turn on its setting last_seen
  publish:
    homeAssistant: true

# The first rule that matches applies. There is none for "*", so other fields make no session.
rules:
  - match: "*.temperature*"
    # It needs no width, and ignores up to 3 bad readings in a row, within 5 minutes. A lone one is always ignored.
    filter: &adaptive { type: adaptive, maxBurst: 3, maxBurstMs: 300000, warmup: grow }
    unit: °C
    <<: &watched
      checkTimes: true # a reading older than the latest is stored as late, and changes nothing
      alerts:
        - { name: silent, quietMs: 3600000 } # nothing for an hour: a flat battery, or out of range
  - match: "*.humidity"
    filter: *adaptive
    range: [0, 100]
    unit: "%"
    <<: *watched
  - match: "*.wind_dir_deg"
    filter: *adaptive
    wrap: 360 # 359 and 1 are neighbours
    unit: °
    <<: *watched
  - match: "*.rain_mm"
    filter: { type: median, width: 3 }
    counter: true # the gauge sends a total, and the level is its rise each second
    unit: mm/s
    <<: *watched
  - match: "*.position"
    filter: { type: none }
    hold: { everyMs: 60000, forMs: 86400000 } # a valve or blind reports only changes, so its value is repeated for a day
    unit: "%"
