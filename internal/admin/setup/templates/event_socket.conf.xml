<configuration name="event_socket.conf" description="The event socket, with pum-sidecar's secret">
  <settings>
    <param name="listen-ip" value="{{html .Host}}"/>
    <param name="listen-port" value="{{html .Port}}"/>
    <param name="password" value="{{html .Secret}}"/>
  </settings>
</configuration>
