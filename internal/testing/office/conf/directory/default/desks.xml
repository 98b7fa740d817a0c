<include>
{{- range .Desks}}
  <user id="{{.}}">
    <variables>
      <variable name="user_context" value="default"/>
      <variable name="toll_allow" value="domestic"/>
      <variable name="callgroup" value="staff"/>
      <variable name="effective_caller_id_name" value="Desk {{.}}"/>
      <variable name="effective_caller_id_number" value="{{.}}"/>
      <variable name="outbound_caller_id_number" value="{{$.DID .}}"/>
      <variable name="emergency_caller_id_name" value="Desk {{.}}"/>
      <variable name="emergency_caller_id_number" value="{{$.DID .}}"/>
    </variables>
  </user>
{{- end}}
  <user id="{{.Lobby}}">
    <variables>
      <variable name="user_context" value="lobby"/>
      <variable name="effective_caller_id_name" value="Lobby"/>
      <variable name="effective_caller_id_number" value="{{.Lobby}}"/>
      <variable name="emergency_caller_id_name" value="Lobby"/>
      <variable name="emergency_caller_id_number" value="{{.DID .Lobby}}"/>
    </variables>
  </user>
</include>
