<configuration name="switch.conf">
  <settings>
    <param name="loglevel" value="{{if .ForLoad}}info{{else}}debug{{end}}"/>
    <param name="sessions-per-second" value="200"/>
    <param name="rtp-start-port" value="{{.FirstRTP}}"/>
    <param name="rtp-end-port" value="{{.LastRTP}}"/>
    <param name="rtp-port-usage-robustness" value="true"/>
  </settings>
</configuration>
