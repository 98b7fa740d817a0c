<include>
  <!--
    pum-sidecar's dialplan. Include it at the top of every context in which
    calls arrive; docs/freeswitch-hook.md has the line, and explains these variables.

    Settings  pum_onward_context pum_fallback pum_lookup_only pum_unavailable_sound
    Results   pum_verdict pum_cause pum_way pum_dial pum_target pum_peer pum_user
              pum_user_name pum_caller pum_caller_name pum_class pum_logged_out
    Modules   mod_commands mod_dptools mod_event_socket mod_hash

    Other names that start with pum_ or pum- are private to this file.

    The question is asked while the dialplan is being searched, so conditions
    further down can test the results. A node never acts on a call: it only sets
    one variable, named after the question, which this file waits for and reads.
  -->

  <!-- A call that the bridge in pum-act could not complete comes through again. -->
  <extension name="pum-home-failed" continue="true">
    <condition field="${pum_way}${pum_again}/${progress_time}/${progress_media_time}/${pum_failure}/${pum_may_stay}"
        expression="^home/0/0/(?:NORMAL_TEMPORARY_FAILURE|NORMAL_CIRCUIT_CONGESTION|NETWORK_OUT_OF_ORDER|DESTINATION_OUT_OF_ORDER|RECOVERY_ON_TIMER_EXPIRE|GATEWAY_DOWN|INVALID_GATEWAY|(?=.*/true$)(?:UNALLOCATED_NUMBER|NO_ROUTE_DESTINATION|INVALID_NUMBER_FORMAT)) ">
      <action inline="true" application="multiset" data="pum_again=true pum_failure= sip_reason= last_bridge_proto_specific_hangup_cause="/>
    </condition>
  </extension>
  <extension name="pum-failed">
    <condition field="${pum_failure}" expression="([A-Z_]+)">
      <action inline="true" application="multiset" data="pum_cause=$1 pum_failure="/>
    </condition>
    <!-- FreeSWITCH's own causes mean nothing to another switch. -->
    <condition field="${pum_cause}" expression="^USER_NOT_REGISTERED$" break="never">
      <action inline="true" application="set" data="pum_cause=SUBSCRIBER_ABSENT"/>
    </condition>
    <condition field="${pum_cause}" expression="GATEWAY" break="never">
      <action inline="true" application="set" data="pum_cause=NORMAL_CIRCUIT_CONGESTION"/>
    </condition>
    <condition field="${pum_user} ${pum_fallback}" expression="^\S+ \S">
      <action application="multiset" data="sip_reason= last_bridge_proto_specific_hangup_cause="/>
      <action application="transfer" data="${pum_user} XML ${pum_fallback}"/>
      <anti-action application="hangup" data="${pum_cause}"/>
    </condition>
  </extension>

  <!-- The turns of a dialogue are written out, since FusionPBX keeps no loop attribute. -->
  <extension name="pum-turns">
    <condition field="destination_number" expression="^pum-turns-${pum_key}$">
      <action application="execute_extension" data="pum-turn-${pum_key}"/>
      <action application="execute_extension" data="pum-turn-${pum_key}"/>
      <action application="execute_extension" data="pum-turn-${pum_key}"/>
      <action application="execute_extension" data="pum-turn-${pum_key}"/>
      <action application="execute_extension" data="pum-turn-${pum_key}"/>
      <action application="execute_extension" data="pum-turn-${pum_key}"/>
      <action application="execute_extension" data="pum-turn-${pum_key}"/>
      <action application="execute_extension" data="pum-turn-${pum_key}"/>
      <action application="execute_extension" data="pum-turn-${pum_key}"/>
      <action application="execute_extension" data="pum-turn-${pum_key}"/>
      <action application="execute_extension" data="pum-turn-${pum_key}"/>
      <action application="execute_extension" data="pum-turn-${pum_key}"/>
      <action application="execute_extension" data="pum-turn-${pum_key}"/>
      <action application="execute_extension" data="pum-turn-${pum_key}"/>
      <action application="execute_extension" data="pum-turn-${pum_key}"/>
      <action application="execute_extension" data="pum-turn-${pum_key}"/>
      <action application="execute_extension" data="pum-turn-${pum_key}"/>
      <action application="execute_extension" data="pum-turn-${pum_key}"/>
      <action application="execute_extension" data="pum-turn-${pum_key}"/>
      <action application="execute_extension" data="pum-turn-${pum_key}"/>
      <action application="execute_extension" data="pum-turn-${pum_key}"/>
      <action application="execute_extension" data="pum-turn-${pum_key}"/>
      <action application="execute_extension" data="pum-turn-${pum_key}"/>
      <action application="execute_extension" data="pum-turn-${pum_key}"/>
      <action application="execute_extension" data="pum-turn-${pum_key}"/>
    </condition>
  </extension>

  <!-- A phone that dials what is no number still has a user and restrictions. A later transfer to a name keeps those. -->
  <extension name="pum-text" continue="true">
    <condition field="destination_number" expression="^(?!\+?[0-9*#]{1,32}\z)"/>
    <condition field="${pum_from}/${user_name}" expression="^/.">
      <action inline="true" application="multiset" data="pum_question=route pum_asking=${md5(${create_uuid()})} pum_nap=100"/>
    </condition>
  </extension>

  <!--
    X-PUM-Facility is taken off the call, or a bridge would copy it. Only what the
    call arrived with counts: a transfer can add headers, and set_user a user.
  -->
  <extension name="pum-begin" continue="true">
    <condition field="${pum_from}${sip_h_X-PUM-Facility}" expression="^([0-9A-Fa-f]{2,1000})$" break="never">
      <action inline="true" application="set" data="pum_header=$1"/>
    </condition>
    <condition field="${pum_from}" expression="^$">
      <action inline="true" application="multiset" data="^^|sip_h_X-PUM-Facility=|pum_key=${create_uuid()}|pum_from=${user_name}@${domain_name}"/>
      <anti-action inline="true" application="multiset" data="sip_h_X-PUM-Facility= pum_header= pum_question= pum_act= pum_way= pum_verdict= pum_cause= pum_dial= pum_target= pum_peer= pum_user= pum_user_name="/>
    </condition>
  </extension>

  <extension name="pum-sort" continue="true">
    <condition field="destination_number" expression="^pum-turn-${pum_key}$" break="on-true">
      <action inline="true" application="multiset" data="pum_question=turn pum_asking=${md5(${create_uuid()})} pum_nap=500"/>
    </condition>
    <condition field="destination_number" expression="^\+?[0-9*#]{1,32}\z"/>
    <!-- Emergency numbers -->
    <condition field="destination_number" expression="^(?:000|112|911|999)$" break="on-true">
      <action inline="true" application="multiset" data="pum_verdict=pass pum_act=emergency pum_class= pum_logged_out="/>
    </condition>
    <!-- Feature codes -->
    <condition field="${destination_number} ${pum_from}" expression="^(?:\*11(?:[*#][0-9*#]*)?|\*11\*0#?|\*12(?:[*#][0-9*#]*)?|\*13(?:[*#][0-9*#]*)?|\*14(?:[*#][0-9*#]*)?|\*16(?:[*#][0-9*#]*)?|\*17(?:[*#][0-9*#]*)?|\*18(?:[*#][0-9*#]*)?) [^@]" break="on-true">
      <action inline="true" application="multiset" data="pum_question=claim pum_asking=${md5(${create_uuid()})} pum_nap=100"/>
    </condition>
    <!-- A call back after an emergency call. A pumoCall only seems to be for that number. -->
    <condition field="${hash(select/pum-emergency/${destination_number})}/${pum_header}" expression="^[0-9a-f-]{36}/(?!.*8[Bb]0101)" break="on-true">
      <action inline="true" application="set" data="pum_verdict=pass"/>
    </condition>
    <condition field="${pum_unanswered}" expression="^$">
      <action inline="true" application="multiset" data="pum_question=route pum_asking=${md5(${create_uuid()})} pum_nap=100"/>
    </condition>
  </extension>

  <!-- Undo what an earlier hook did to the desk's identity, and remember the desk for an hour. -->
  <extension name="pum-emergency" continue="true">
    <condition field="${pum_act}" expression="^emergency$"/>
    <condition field="${pum_caller}" expression="." break="never">
      <action inline="true" application="set" data="effective_caller_id_number=${pum_own_number}"/>
      <action inline="true" application="set" data="effective_caller_id_name=${pum_own_name}"/>
      <action inline="true" application="multiset" data="pum_caller= pum_caller_name= pum_anonymous= nolocal:sip_invite_from_uri= nolocal:sip_from_display= nolocal:origination_privacy="/>
    </condition>
    <condition field="${pum_from}" expression="^(\+?[0-9]+)@" break="never">
      <action inline="true" application="eval" data="${hash(insert/pum-emergency/$1/${pum_key})} ${sched_api(+3600 pum hash delete_ifmatch/pum-emergency/$1/${pum_key})}"/>
    </condition>
    <condition field="${pum_from}" expression="^[\w.+-]+@[\w.+-]+$" break="never">
      <action inline="true" application="eval" data="${hash(insert/pum-emergency/${pum_from}/${pum_key})} ${sched_api(+3600 pum hash delete_ifmatch/pum-emergency/${pum_from}/${pum_key})}"/>
    </condition>
    <condition field="${effective_caller_id_number} ${pum_from}" expression="^(\+?[0-9]+) [^@]">
      <action inline="true" application="eval" data="${hash(insert/pum-emergency/$1/${pum_key})} ${sched_api(+3600 pum hash delete_ifmatch/pum-emergency/$1/${pum_key})}"/>
    </condition>
  </extension>

  <!--
    Every node hears the question, and the one that deletes its ticket answers. The start of
    pum_asking names the ticket: md5 keeps that apart for UUIDs that begin with the time.
    The naps add up to 1000 ms, or to 3400 ms within a dialogue.
  -->
  <extension name="pum-ask" continue="true">
    <condition field="${pum_question}" expression="."/>
    <condition field="${hash(insert/pum/${pum_asking:0:8}/1)}" expression="^">
      <action inline="true" application="event" data="Event-Name=CUSTOM,Event-Subclass=pum::ask,PUM-Version=1"/>
    </condition>
    <condition regex="any" break="never">
      <regex field="${msleep(5)}${pum_${pum_asking:0:8}}" expression="="/>
      <regex field="${msleep(5)}${pum_${pum_asking:0:8}}" expression="="/>
      <regex field="${msleep(5)}${pum_${pum_asking:0:8}}" expression="="/>
      <regex field="${msleep(5)}${pum_${pum_asking:0:8}}" expression="="/>
      <regex field="${msleep(5)}${pum_${pum_asking:0:8}}" expression="="/>
      <regex field="${msleep(5)}${pum_${pum_asking:0:8}}" expression="="/>
      <regex field="${msleep(10)}${pum_${pum_asking:0:8}}" expression="="/>
      <regex field="${msleep(10)}${pum_${pum_asking:0:8}}" expression="="/>
      <regex field="${msleep(10)}${pum_${pum_asking:0:8}}" expression="="/>
      <regex field="${msleep(10)}${pum_${pum_asking:0:8}}" expression="="/>
      <regex field="${msleep(10)}${pum_${pum_asking:0:8}}" expression="="/>
      <regex field="${msleep(20)}${pum_${pum_asking:0:8}}" expression="="/>
      <regex field="${msleep(25)}${pum_${pum_asking:0:8}}" expression="="/>
      <regex field="${msleep(25)}${pum_${pum_asking:0:8}}" expression="="/>
      <regex field="${msleep(25)}${pum_${pum_asking:0:8}}" expression="="/>
      <regex field="${msleep(25)}${pum_${pum_asking:0:8}}" expression="="/>
      <regex field="${msleep(50)}${pum_${pum_asking:0:8}}" expression="="/>
      <regex field="${msleep(50)}${pum_${pum_asking:0:8}}" expression="="/>
      <regex field="${msleep(50)}${pum_${pum_asking:0:8}}" expression="="/>
      <regex field="${msleep(50)}${pum_${pum_asking:0:8}}" expression="="/>
      <regex field="${msleep(${pum_nap})}${pum_${pum_asking:0:8}}" expression="="/>
      <regex field="${msleep(${pum_nap})}${pum_${pum_asking:0:8}}" expression="="/>
      <regex field="${msleep(${pum_nap})}${pum_${pum_asking:0:8}}" expression="="/>
      <regex field="${msleep(${pum_nap})}${pum_${pum_asking:0:8}}" expression="="/>
      <regex field="${msleep(${pum_nap})}${pum_${pum_asking:0:8}}" expression="="/>
      <regex field="${msleep(${pum_nap})}${pum_${pum_asking:0:8}}" expression="="/>
    </condition>
    <condition field="${hash(delete/pum/${pum_asking:0:8})}" expression="^">
      <action inline="true" application="multiset" data="^^|pum_keys=|pum_${pum_asking:0:8}=|pum_asking=|${url_decode(${pum_${pum_asking:0:8}})}"/>
    </condition>
    <!-- A call that goes on through other contexts does not wait again in each. -->
    <condition field="${pum_question}${pum_verdict}" expression="^route$">
      <action inline="true" application="set" data="pum_unanswered=${sched_api(+3 pum uuid_setvar ${uuid} pum_unanswered)}true"/>
    </condition>
  </extension>

  <!-- The keys are unset even if the caller hangs up, or they would reach the CDR. -->
  <extension name="pum-dialogue">
    <condition field="${pum_act}" expression="^talk$">
      <action application="set" data="sensitive_dtmf=true"/>
      <action application="set_zombie_exec"/>
      <action application="answer"/>
      <action application="sleep" data="200"/>
      <action application="execute_extension" data="pum-turns-${pum_key}"/>
      <action application="execute_extension" data="pum-turns-${pum_key}"/>
      <action application="execute_extension" data="pum-turns-${pum_key}"/>
      <action application="execute_extension" data="pum-turns-${pum_key}"/>
      <action application="execute_extension" data="pum-turns-${pum_key}"/>
      <action application="execute_extension" data="pum-turns-${pum_key}"/>
      <action application="execute_extension" data="pum-turns-${pum_key}"/>
      <action application="execute_extension" data="pum-turns-${pum_key}"/>
      <action application="unset" data="pum_keys"/>
      <action application="hangup" data="41"/>
    </condition>
  </extension>
  <extension name="pum-turn">
    <condition field="${pum_act}" expression="^collect$" break="on-true">
      <action application="read" data="1 64 ${pum_sound} pum_keys 5000 # 5000"/>
    </condition>
    <!-- Unlike playback, this leaves keys for the next read, and does not log them. -->
    <condition field="${pum_act}" expression="^say$" break="on-true">
      <action application="loop_playback" data="+1 ${pum_sound}"/>
    </condition>
    <condition field="${pum_act}" expression="^wait$">
      <action application="sleep" data="20"/>
    </condition>
  </extension>
  <extension name="pum-unavailable">
    <condition field="${pum_question}${pum_act}" expression="^(?:claim|turn)(?:sorry)?$"/>
    <condition field="${pum_unavailable_sound} file_string://ivr/ivr-im_sorry.wav!ivr/ivr-please_try_again.wav" expression="(\S+)">
      <action application="set" data="sensitive_dtmf=true"/>
      <action application="answer"/>
      <action application="loop_playback" data="+1 $1"/>
      <action application="hangup" data="41"/>
    </condition>
  </extension>

  <!-- Unchecked, a pumoCall would ring its own caller. Cause 41 has the visited site place it. -->
  <extension name="pum-no-verdict" continue="true">
    <condition field="${pum_verdict}" expression="^$"/>
    <condition field="${pum_header}" expression="8[Bb]0101">
      <action inline="true" application="multiset" data="pum_verdict=reject pum_cause=41 pum_act=end"/>
      <anti-action inline="true" application="set" data="pum_verdict=pass"/>
    </condition>
  </extension>

  <!-- Asterisk ignores the Reason header, and takes only SIP 409 for that cause. -->
  <extension name="pum-hand-back" continue="true">
    <condition field="${pum_cause}/${pum_header}" expression="^41/.*8[Bb]0101">
      <action application="set" data="last_bridge_proto_specific_hangup_cause=sip:409"/>
    </condition>
  </extension>

  <!-- RFC 3325: a withheld identity travels in P-Asserted-Identity alone. -->
  <extension name="pum-withhold" continue="true">
    <condition field="${pum_anonymous}" expression="^true$">
      <action application="export" data="nolocal:sip_invite_from_uri=sip:anonymous@anonymous.invalid"/>
      <action application="export" data="nolocal:sip_from_display=Anonymous"/>
      <action application="export" data="nolocal:sip_cid_type=pid"/>
      <action application="export" data="nolocal:origination_privacy=screen:hide_name:hide_number"/>
    </condition>
  </extension>

  <extension name="pum-act">
    <condition field="${pum_question}${pum_lookup_only}" expression="^(?!routetrue$)"/>
    <condition field="${pum_act}" expression="^dial$" break="on-true">
      <action application="multiset" data="originate_failed_cause= bridge_hangup_cause="/>
      <action application="bridge" data="%[continue_on_fail=true,hangup_after_bridge=true]${pum_dial}"/>
      <action application="set" data="pum_failure=${originate_failed_cause} ${bridge_hangup_cause} NORMAL_CLEARING"/>
      <action application="transfer" data="${destination_number} ${dialplan} ${context}"/>
    </condition>
    <condition field="${pum_act} ${pum_onward_context} ${context}" expression="^onward +(\S+)" break="on-true">
      <action application="transfer" data="${pum_target} XML $1"/>
    </condition>
    <condition field="${pum_verdict} ${pum_user} ${pum_fallback}" expression="^absent \S+ \S" break="on-true">
      <action application="transfer" data="${pum_user} XML ${pum_fallback}"/>
    </condition>
    <condition field="${pum_act}" expression="^end$">
      <action application="hangup" data="${pum_cause}"/>
    </condition>
  </extension>
</include>
