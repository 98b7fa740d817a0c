package config

import (
	"fmt"
	"maps"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/agnivade/levenshtein"
)

// table fills a struct. The TOML library could, but it stops at the first
// wrong type, and its messages can quote a secret.
func (r *reader) table(key string, values map[string]any, into reflect.Value) {
	fields := fieldsOf(into.Type())
	for _, name := range slices.Sorted(maps.Keys(values)) {
		field, known := fields[name]
		if !known {
			r.unknown(key, name, slices.Collect(maps.Keys(fields)))
			continue
		}
		target := into.FieldByIndex(field.Index)
		r.value(join(key, name), values[name], target)
		if _, isPath := field.Tag.Lookup("path"); isPath && target.String() != "" && !filepath.IsAbs(target.String()) {
			target.SetString(filepath.Join(r.dir, target.String()))
		}
	}
	for _, name := range slices.Sorted(maps.Keys(fields)) {
		if _, isSecret := fields[name].Tag.Lookup("secret"); isSecret && r.needsSecret(join(key, name)) {
			field := fields[name].Name
			r.secret(join(key, name), into.FieldByName(field), into.FieldByName(field+"File").String(), into.FieldByName(field+"Env").String())
		}
	}
}

func fieldsOf(table reflect.Type) map[string]reflect.StructField {
	fields := map[string]reflect.StructField{}
	for field := range table.Fields() {
		if name := field.Tag.Get("toml"); name != "" {
			fields[name] = field
		}
	}
	return fields
}

func (r *reader) unknown(table, name string, known []string) {
	lower := strings.ToLower(name)
	slices.Sort(known)
	nearest := slices.MinFunc(known, func(a, b string) int {
		return levenshtein.ComputeDistance(lower, a) - levenshtein.ComputeDistance(lower, b)
	})
	var tables []string
	for _, key := range allKeys() {
		if other, last, _ := strings.Cut(key, "."); last == lower && nearest != lower {
			tables = append(tables, "["+other+"]")
		}
	}
	elsewhere := ""
	if len(tables) > 0 {
		elsewhere = fmt.Sprintf(", and %q is a key of %s", lower, strings.Join(tables, " and "))
	}
	r.fail(join(table, name), "unknown key; the nearest known key is %q%s", nearest, elsewhere)
}

// allKeys lists every key, such as "site.name".
func allKeys() []string {
	var keys []string
	for name, field := range fieldsOf(reflect.TypeFor[Config]()) {
		table := field.Type
		if table.Kind() == reflect.Slice {
			table = table.Elem()
		}
		if table.Kind() != reflect.Struct {
			keys = append(keys, name)
			continue
		}
		for key := range fieldsOf(table) {
			keys = append(keys, join(name, key))
		}
	}
	slices.Sort(keys)
	return keys
}

func (r *reader) value(key string, value any, into reflect.Value) {
	table, isTable := value.(map[string]any)
	list, isList := value.([]any)
	number, isNumber := value.(int64)
	switch kind := into.Kind(); {
	case into.Type() == reflect.TypeFor[time.Duration]():
		duration, err := time.ParseDuration(fmt.Sprint(value))
		r.require(err == nil && duration >= 0, key, `must be a length of time in quotes, such as "10h" or "90s"`)
		into.SetInt(int64(duration))
	case kind == reflect.Pointer: // which tells a key that is left out from one that is empty
		into.Set(reflect.New(into.Type().Elem()))
		r.value(key, value, into.Elem())
	case kind == reflect.Struct && isTable:
		r.table(key, table, into)
	case kind == reflect.Map && isTable:
		into.Set(reflect.MakeMap(into.Type()))
		for _, name := range slices.Sorted(maps.Keys(table)) {
			item := reflect.New(into.Type().Elem()).Elem()
			r.value(join(key, name), table[name], item)
			into.SetMapIndex(reflect.ValueOf(name), item)
		}
	case kind == reflect.Slice && isList:
		into.Set(reflect.MakeSlice(into.Type(), len(list), len(list)))
		for i, item := range list {
			r.value(fmt.Sprintf("%s[%d]", key, i), item, into.Index(i))
		}
	case kind == reflect.Int && isNumber:
		into.SetInt(number)
	case reflect.TypeOf(value).AssignableTo(into.Type()):
		into.Set(reflect.ValueOf(value))
	default:
		r.fail(key, "must be %s", describe(key, into.Type()))
	}
}

func describe(key string, t reflect.Type) string {
	switch t.Kind() {
	case reflect.String:
		return "text in quotes"
	case reflect.Bool:
		return "true or false, without quotes"
	case reflect.Int:
		return "a whole number, without quotes"
	case reflect.Slice:
		if t.Elem().Kind() == reflect.Struct {
			return fmt.Sprintf("written [[%s]], since there can be several", key)
		}
		return `a list, such as ["a", "b"]`
	case reflect.Struct:
		return fmt.Sprintf("one table, written [%s]", key)
	default:
		return `a table, such as { a = "b" }`
	}
}
