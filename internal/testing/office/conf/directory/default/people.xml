<include>
{{- range .People}}
  <user id="{{.Endpoint}}"{{if ne .Endpoint .Number}} number-alias="{{.Number}}"{{end}}>
    <params>
      <param name="vm-password" value="{{.PIN}}"/>
{{- if ne .Endpoint .Number}}
      <!-- This one came from the supplier's provisioning, and kept its name. -->
      <param name="dial-string" value="{presence_id={{.Number}}@${dialed_domain}}${sofia_contact(*/{{.Endpoint}}@${dialed_domain})}"/>
{{- end}}
    </params>
    <variables>
      <variable name="user_context" value="default"/>
      <variable name="toll_allow" value="domestic,international"/>
      <variable name="accountcode" value="{{.Number}}"/>
      <variable name="callgroup" value="staff"/>
      <variable name="effective_caller_id_name" value="{{.Name}}"/>
      <variable name="effective_caller_id_number" value="{{.Number}}"/>
      <variable name="outbound_caller_id_number" value="{{$.DID .Number}}"/>
      <variable name="emergency_caller_id_name" value="{{.Name}}"/>
      <variable name="emergency_caller_id_number" value="{{$.DID .Number}}"/>
    </variables>
  </user>
{{- end}}
</include>
