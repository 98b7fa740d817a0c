<configuration name="modules.conf">
  <modules>
    <load module="mod_console"/>
    <load module="mod_commands"/>
    <load module="mod_dptools"/>
    <load module="mod_dialplan_xml"/>
    <load module="mod_hash"/>
    <load module="mod_loopback"/>
    <load module="mod_sndfile"/>
    <load module="mod_tone_stream"/>
{{- if not .ForLoad}}
    <load module="mod_cdr_csv"/>
{{- end}}
    <load module="mod_voicemail"/>
    <load module="mod_conference"/>
    <load module="mod_callcenter"/>
    <load module="mod_valet_parking"/>
    <load module="mod_event_socket"/>
    <load module="mod_sofia"/>
  </modules>
</configuration>
