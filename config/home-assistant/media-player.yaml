# Save this as blueprints/template/av2mqtt/media-player.yaml. docs/home-assistant.md shows how to use it.
blueprint:
  name: av2mqtt media player
  description: Joins a device's power, input, volume and mute into a media player, for voice assistants and HomeKit.
  domain: template
  homeassistant:
    min_version: 2026.11.0
  input:
    power:
      name: Power
      selector:
        entity: { filter: { domain: switch } }
    source:
      name: Input
      selector:
        entity: { filter: { domain: select } }
    volume:
      name: Volume
      description: 0 % is its minimum and 100 % its maximum, so the gateway's `max` holds here too.
      selector:
        entity: { filter: { domain: number } }
    mute:
      name: Mute
      description: Leave it out if the device has none.
      default: null
      selector:
        entity: { filter: { domain: switch } }
    device_class:
      name: Kind
      description: HomeKit shows a receiver or a TV with its inputs and a remote control.
      default: receiver
      selector:
        select: { options: [receiver, tv, projector, speaker] }
    volume_step:
      name: Volume step
      description: How far "volume up" goes. It is never less than one step of the device.
      default: 2
      selector:
        number: { min: 0, max: 25, unit_of_measurement: "%" }

variables:
  power_entity: !input power
  source_entity: !input source
  volume_entity: !input volume
  mute_entity: !input mute
  step_percent: !input volume_step

media_player:
  device_class: !input device_class
  availability: "{{ not is_state(power_entity, 'unavailable') and states[power_entity] is not none }}"
  state: "{{ states(power_entity) if has_value(power_entity) else none }}"
  source_list: "{{ state_attr(source_entity, 'options') or [] }}"
  source: "{{ states(source_entity) if has_value(source_entity) else none }}"
  is_volume_muted: "{{ is_state(mute_entity, 'on') if mute_entity and has_value(mute_entity) else none }}"
  # A level outside the gateway's min and max is not in the state, but in an attribute.
  volume_level: >-
    {% set low, high = state_attr(volume_entity, 'min'), state_attr(volume_entity, 'max') %}
    {% set level = states(volume_entity) | float(state_attr(volume_entity, 'device_value')) %}
    {{ min(1, max(0, (level - low) / (high - low))) if level is not none and high > low else none }}

  turn_on:
    - action: switch.turn_on
      target: { entity_id: !input power }
  turn_off:
    - action: switch.turn_off
      target: { entity_id: !input power }
  select_source:
    - action: select.select_option
      target: { entity_id: !input source }
      # As one template, so that an input called "1" stays text.
      data: "{{ {'option': source} }}"
  volume_mute:
    - action: "switch.turn_{{ 'on' if is_volume_muted else 'off' }}"
      # Without a switch this must fail, or Assist would answer "Muted". A stop action would not reach it.
      target: { entity_id: "{{ mute_entity or 'this media player was given no mute switch' }}" }

  # The gateway rounds a level to the device's nearest step.
  volume_set:
    - action: number.set_value
      target: { entity_id: !input volume }
      data:
        value: >-
          {% set low, high = state_attr(volume_entity, 'min'), state_attr(volume_entity, 'max') %}
          {{ (low + volume_level * (high - low)) | round(4) }}
  volume_up:
    - variables: { direction: 1 }
    - &step_the_volume
      action: number.set_value
      target: { entity_id: !input volume }
      data:
        # Fails while the volume is unknown, rather than step from a guess.
        value: >-
          {% set low, high = state_attr(volume_entity, 'min'), state_attr(volume_entity, 'max') %}
          {% set step = max(state_attr(volume_entity, 'step'), (high - low) * step_percent / 100) %}
          {% set level = states(volume_entity) | float(state_attr(volume_entity, 'device_value')) %}
          {{ min(high, max(low, level + direction * step)) | round(4) }}
  volume_down:
    - variables: { direction: -1 }
    - *step_the_volume
