package api

import (
	"maps"
	"slices"

	"github.com/danielgtaylor/huma/v2"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// Service names a basic service. The empty one is "all".
type Service string

var services = map[Service]qsig.BasicService{
	"all": qsig.AllServices, "speech": qsig.Speech, "data": qsig.UnrestrictedDigital, "audio": qsig.Audio3100Hz,
	"telephony": qsig.Telephony, "teletex": qsig.Teletex, "fax4": qsig.TelefaxGroup4,
	"videotex": qsig.Videotex, "video": qsig.Videotelephony,
}

// Option says which calls a session is for.
type Option string

var options = map[Option]qsig.ServiceOption{"incall": qsig.InCall, "outcall": qsig.OutCall, "allcall": qsig.AllCall}

// ServiceNames lists the values of a [Service].
func ServiceNames() []string { return names(services) }

// OptionNames lists the values of an [Option].
func OptionNames() []string { return names(options) }

// Schema implements huma.SchemaProvider.
func (Service) Schema(huma.Registry) *huma.Schema { return enum(ServiceNames()) }

// Schema implements huma.SchemaProvider.
func (Option) Schema(huma.Registry) *huma.Schema { return enum(OptionNames()) }

func names[Name ~string, Value any](values map[Name]Value) []string {
	var all []string
	for _, name := range slices.Sorted(maps.Keys(values)) {
		all = append(all, string(name))
	}
	return all
}

func enum(names []string) *huma.Schema {
	schema := &huma.Schema{Type: huma.TypeString}
	for _, name := range names {
		schema.Enum = append(schema.Enum, name)
	}
	schema.PrecomputeMessages()
	return schema
}

// nameOf falls back on the standards' name for a value that only a peer knows.
func nameOf[Name ~string, Value interface {
	comparable
	String() string
}](values map[Name]Value, value Value) Name {
	for name, known := range values {
		if known == value {
			return name
		}
	}
	return Name(value.String())
}

func serviceList(set state.Services) []Service {
	var list []Service
	for _, service := range roles.ServiceList(set) {
		list = append(list, nameOf(services, service))
	}
	return list
}

func serviceSet(list []Service) (set state.Services) {
	for _, name := range list {
		set |= roles.ServiceSet(services[name])
	}
	return set
}

// optionName also names a handset's location, which is no log-in.
func optionName(option state.Option) string {
	if option == state.Located {
		return "located"
	}
	return string(nameOf(options, qsig.ServiceOption(option)))
}
