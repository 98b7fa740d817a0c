<configuration name="conference.conf">
  <profiles>
    <profile name="default">
      <param name="rate" value="8000"/>
      <param name="interval" value="20"/>
      <param name="energy-level" value="0"/>
      <param name="caller-controls" value="none"/>
    </profile>
  </profiles>
</configuration>
