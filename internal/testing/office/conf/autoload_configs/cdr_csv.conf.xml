<configuration name="cdr_csv.conf">
  <settings>
    <param name="default-template" value="accounts"/>
    <param name="legs" value="a"/>
    <param name="master-file-only" value="true"/>
  </settings>
  <templates>
    <template name="accounts">"${caller_id_number}","${destination_number}","${context}","${hangup_cause}","${last_app}","${channel_name}"</template>
  </templates>
</configuration>
