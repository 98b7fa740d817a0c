package lab

import (
	"bytes"
	_ "embed"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"text/template"
)

//go:embed asterisk.tmpl
var asteriskText string

// asteriskFiles has a template for each configuration file, named after it.
var asteriskFiles = template.Must(template.New("").Parse(asteriskText))

// modules are loaded if the installation has them; versions differ.
var modules = strings.Fields(`
	res_pjproject res_sorcery_config res_sorcery_memory res_sorcery_astdb res_timing_timerfd
	res_pjsip res_pjsip_session res_pjsip_pubsub res_pjsip_sdp_rtp res_rtp_asterisk chan_pjsip
	res_pjsip_endpoint_identifier_user res_pjsip_endpoint_identifier_ip res_pjsip_registrar
	res_pjsip_caller_id res_pjsip_diversion res_pjsip_rfc3326 res_pjsip_header_funcs res_pjsip_authenticator_digest
	res_pjsip_mwi res_pjsip_mwi_body_generator res_pjsip_outbound_publish res_pjsip_exten_state res_pjsip_dialog_info_body_generator
	app_minivm app_voicemail func_vmcount res_mwi_devstate func_devstate func_db func_hangupcause res_curl func_curl func_env func_cut func_global
	func_groupcount func_pjsip_aor func_pjsip_contact func_pjsip_endpoint
	bridge_simple codec_gsm codec_alaw codec_ulaw format_gsm pbx_config
	app_dial app_stack app_exec app_playback app_stasis app_verbose
	func_base64 func_callerid func_channel func_dialplan func_logic func_strings func_timeout
	res_http_websocket res_websocket_client
	res_stasis res_stasis_answer res_stasis_playback res_stasis_recording res_stasis_snoop
	res_ari res_ari_model res_ari_events res_ari_channels res_ari_playbacks res_ari_applications
	res_stasis_device_state res_ari_asterisk res_ari_endpoints res_pjsip_messaging res_ari_sounds
`)

func (s *Site) writeConfig() error {
	dir := s.config.Dir
	for _, sub := range []string{"etc", "var/keys", "data/sounds"} {
		if err := os.MkdirAll(filepath.Join(dir, sub), 0o700); err != nil {
			return err
		}
	}
	for link, target := range map[string]string{
		"data/documentation": filepath.Join(s.asterisk.data, "documentation"),
		"data/rest-api":      filepath.Join(s.asterisk.data, "rest-api"),
		"data/sounds/en":     s.asterisk.sounds,
	} {
		link = filepath.Join(dir, link)
		_ = os.Remove(link) // from an earlier run, if any
		if err := os.Symlink(target, link); err != nil {
			return err
		}
	}
	moduleDir, err := s.linkModules()
	if err != nil {
		return err
	}
	values := struct {
		SiteConfig
		Site      *Site
		HTTPPort  int
		ModuleDir string
		Modules   []string
	}{SiteConfig: s.config, Site: s, HTTPPort: s.httpPort, ModuleDir: moduleDir}
	for _, module := range slices.Concat(modules, s.config.With) {
		unwanted := slices.Contains(s.config.Without, module) || slices.Contains(values.Modules, module)
		if s.asterisk.HasModule(module) && !unwanted {
			values.Modules = append(values.Modules, module)
		}
	}
	for _, file := range asteriskFiles.Templates() {
		if file.Name() == "" || file.Name() == "pum.conf" && s.config.Files != nil && s.config.Hook == "" {
			continue
		}
		var text bytes.Buffer
		if err := file.Execute(&text, values); err != nil {
			return err
		}
		if err := os.WriteFile(filepath.Join(dir, "etc", file.Name()), text.Bytes(), 0o600); err != nil {
			return err
		}
	}
	return s.writeOwnFiles()
}

func (s *Site) writeOwnFiles() error {
	for name, text := range s.config.Files {
		path := filepath.Join(s.config.Dir, "etc", name)
		if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
			return err
		}
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			return err
		}
	}
	return nil
}

// linkModules gives a site that lacks some modules a directory without them, since a program may look there.
func (s *Site) linkModules() (dir string, err error) {
	if len(s.config.Without) == 0 {
		return s.asterisk.modules, nil
	}
	dir = filepath.Join(s.config.Dir, "modules")
	installed, err := os.ReadDir(s.asterisk.modules)
	err = errors.Join(err, os.RemoveAll(dir), os.Mkdir(dir, 0o700))
	for _, file := range installed {
		if name := file.Name(); !slices.Contains(s.config.Without, strings.TrimSuffix(name, ".so")) {
			err = errors.Join(err, os.Symlink(filepath.Join(s.asterisk.modules, name), filepath.Join(dir, name)))
		}
	}
	return dir, err
}
