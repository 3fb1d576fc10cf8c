# Example automations for config/hall.conf. Paste them into your automations.yaml, and reload automations.

- id: av2mqtt_start_the_show
  alias: Start the show when someone picks the laptop
  description: The input may be chosen at the scaler's own front panel. A scene that chooses it starts nothing.
  triggers:
    - trigger: state
      entity_id: select.vp724_input
      from: Lectern
      to: Laptop
  conditions:
    - condition: state
      entity_id: binary_sensor.gateway_running
      state: "off"
    - not:
        - condition: state
          entity_id: sensor.gateway_scene
          state: show
  actions:
    - action: scene.turn_on
      target:
        entity_id: scene.gateway_scene_show

- id: av2mqtt_signal_lost
  alias: Say so when the LED wall loses its picture
  triggers:
    - trigger: state
      entity_id: binary_sensor.wall_signal
      from: "on"
      to: "off"
  actions:
    - action: persistent_notification.create
      data:
        notification_id: av2mqtt_signal
        title: LED wall
        message: "No picture on the input {{ states('select.wall_input') }}."

- id: av2mqtt_command_failed
  alias: Say so when a command or a scene fails
  mode: queued
  triggers:
    - trigger: state
      entity_id: [event.vp724_failure, event.wall_failure, event.gateway_failure]
      # The last failure comes back with the gateway, and is no news then.
      not_from: unavailable
      not_to: [unavailable, unknown]
  actions:
    - action: persistent_notification.create
      data:
        notification_id: av2mqtt_failure
        title: Something did not work
        message: "{{ trigger.to_state.attributes.message }}"
