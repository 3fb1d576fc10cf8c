# A dashboard for config/hall.conf. Paste it into the raw configuration editor of a new dashboard.
title: Hall
views:
  - title: Hall
    path: hall
    icon: mdi:television-play
    cards:
      - type: entities
        title: Scenes
        entities:
          - entity: sensor.gateway_current_scene
            name: Now
          - entity: binary_sensor.gateway_running
            name: Scene running
          - entity: scene.gateway_scene_show
            name: Show
          - entity: scene.gateway_scene_standby
            name: Holding slide
          - entity: scene.gateway_scene_off
            name: All off

      - type: entities
        title: Scaler
        show_header_toggle: false
        entities:
          - { entity: switch.vp724_power, name: Power }
          - { entity: sensor.vp724_power_state, name: Power state }
          - { entity: select.vp724_input, name: Input }
          - { entity: sensor.vp724_input_format, name: Format }
          - { entity: switch.vp724_freeze, name: Freeze }
          - { entity: switch.vp724_blank, name: Blank }
          - { entity: number.vp724_volume, name: Volume }
          - { entity: switch.vp724_mute, name: Mute }
          - { entity: button.vp724_power_on, name: Wake }

      - type: entities
        title: LED wall
        show_header_toggle: false
        entities:
          - { entity: binary_sensor.wall_signal, name: Input signal }
          - { entity: select.wall_input, name: Input }
          - { entity: number.wall_brightness, name: Brightness }
          - { entity: sensor.wall_window, name: Window }

      - type: markdown
        title: Last failures
        content: |
          {% for failure in expand('event.vp724_failure', 'event.wall_failure', 'event.gateway_failure')
              | selectattr('attributes.message', 'defined') | sort(attribute='state', reverse=true) %}
          **{{ as_timestamp(failure.state) | timestamp_custom('%a %H:%M') }}** {{ failure.attributes.message | e }}
          {% else %}
          None on record.
          {% endfor %}
