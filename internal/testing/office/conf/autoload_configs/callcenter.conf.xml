<configuration name="callcenter.conf">
  <queues>
    <queue name="support">
      <param name="strategy" value="ring-all"/>
      <param name="moh-sound" value="$${hold_music}"/>
    </queue>
  </queues>
  <agents>
    <agent name="first" type="callback" status="Available" contact="user/{{(.Person 1).Number}}@$${domain}"/>
    <agent name="second" type="callback" status="Available" contact="user/{{(.Person 4).Number}}@$${domain}"/>
  </agents>
  <tiers>
    <tier queue="support" agent="first"/>
    <tier queue="support" agent="second"/>
  </tiers>
</configuration>
