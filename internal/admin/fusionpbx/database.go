package fusionpbx

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"
)

func (i *Installation) connect(ctx context.Context) (*pgconn.PgConn, error) {
	setting := func(name string) string { return i.settings["database.0."+name] }
	if setting("type") != "pgsql" {
		return nil, fmt.Errorf("%s names a database of the type %q, and only pgsql can be adopted",
			i.Path, setting("type"))
	}
	quote := strings.NewReplacer(`\`, `\\`, "'", `\'`).Replace
	address := "connect_timeout=10 client_encoding=UTF8 application_name=pum-sidecar"
	for key, value := range map[string]string{
		"host": cmp.Or(setting("hostaddr"), setting("host")), "port": setting("port"), "sslmode": setting("sslmode"),
		"dbname": setting("name"), "user": setting("username"), "password": setting("password"),
	} {
		if value != "" {
			address += " " + key + "='" + quote(value) + "'"
		}
	}
	settings, err := pgconn.ParseConfig(address)
	if err != nil { // its text could hold the password
		return nil, fmt.Errorf("the host, port or sslmode of database.0 in %s cannot be used", i.Path)
	}
	conn, err := pgconn.ConnectConfig(ctx, settings)
	if err != nil {
		return nil, fmt.Errorf("FusionPBX's database, which %s names, cannot be reached: %w", i.Path, err)
	}
	return conn, nil
}

// A statement is SQL with its parameters.
type statement struct {
	sql        string
	parameters []string
}

func (s statement) run(ctx context.Context, conn *pgconn.PgConn) *pgconn.Result {
	values := make([][]byte, len(s.parameters))
	for i, parameter := range s.parameters {
		values[i] = append([]byte{}, parameter...) // nil would be NULL
	}
	return conn.ExecParams(ctx, s.sql, values, nil, nil, nil).Read()
}

// query runs a statement that gives one JSON document.
func (i *Installation) query(ctx context.Context, s statement, document any) error {
	conn, err := i.connect(ctx)
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	result := s.run(ctx, conn)
	if result.Err != nil {
		return fmt.Errorf("FusionPBX's database is not as version 5.5 has it: %w", result.Err)
	}
	if len(result.Rows) == 0 {
		return nil
	}
	return json.Unmarshal(result.Rows[0][0], document)
}

// An Edit is a change of one thing in the database.
type Edit struct {
	What     string // as its web pages call it
	Old, New string

	// The first has to meet exactly one row, or somebody else has been there.
	statements []statement
}

// ErrEditedMeanwhile is for a row that is no longer as it was read.
var ErrEditedMeanwhile = errors.New("somebody has just edited it: run this again")

// Apply makes all edits or none.
func (i *Installation) Apply(ctx context.Context, edits []Edit) error {
	conn, err := i.connect(ctx)
	if err != nil {
		return err
	}
	defer conn.Close(ctx) // which rolls back what is not committed
	if err := conn.Exec(ctx, "begin").Close(); err != nil {
		return err
	}
	for _, edit := range edits {
		for n, s := range edit.statements {
			result := s.run(ctx, conn)
			if result.Err != nil {
				return fmt.Errorf("%s: %w", edit.What, result.Err)
			}
			if n == 0 && result.CommandTag.RowsAffected() != 1 {
				return fmt.Errorf("%s: %w", edit.What, ErrEditedMeanwhile)
			}
		}
	}
	return conn.Exec(ctx, "commit").Close()
}
