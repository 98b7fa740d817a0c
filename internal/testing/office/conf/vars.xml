<include>
  <X-PRE-PROCESS cmd="set" data="local_ip_v4=127.0.0.1"/>
  <X-PRE-PROCESS cmd="set" data="domain=$${local_ip_v4}"/>
  <X-PRE-PROCESS cmd="set" data="domain_name=$${domain}"/>
  <X-PRE-PROCESS cmd="set" data="default_password={{.PhonePassword}}"/>
  <X-PRE-PROCESS cmd="set" data="sound_prefix=$${sounds_dir}"/>
  <X-PRE-PROCESS cmd="set" data="hold_music=silence_stream://-1"/>
  <X-PRE-PROCESS cmd="set" data="ring_seconds={{.RingTime}}"/>
  <X-PRE-PROCESS cmd="set" data="park_seconds=300"/>
</include>
