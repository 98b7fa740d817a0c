package plugins_test

import (
	"context"
	"errors"
	"fmt"

	"github.com/pum-sidecar/pum-sidecar/plugins"
)

// This is the whole main function of a directory, whose settings pair badges with numbers.
func ExampleServe() {
	plugins.Serve(func(setup plugins.Setup) (plugins.Plugin, error) {
		return plugins.Plugin{
			Translate: func(_ context.Context, badge string) (string, error) { return setup.Settings[badge], nil },
		}, nil
	})
}

func ExampleSetup_Scan() {
	setup := plugins.Setup{Settings: map[string]string{"barred": "0137", "resaon": "too dear"}}
	barred, reason := "0900", "premium rate"
	err := setup.Scan(map[string]*string{"barred": &barred, "reason": &reason})
	fmt.Println(barred, reason)
	fmt.Println(err)
	// Output:
	// 0137 premium rate
	// there is no setting "resaon", only barred, reason
}

// A plugin's functions are ordinary ones, so its tests need no sidecar.
func ExampleRefusal() {
	plugin := plugins.Plugin{Admit: func(_ context.Context, login plugins.Login) error {
		if login.Desk == "1100" {
			return plugins.Refusal("the reception is no hot desk")
		}
		return nil
	}}
	err := plugin.Admit(context.Background(), plugins.Login{User: "1001", Desk: "1100"})
	refusal, refused := errors.AsType[plugins.Refusal](err)
	fmt.Println(refused, refusal)
	// Output: true the reception is no hot desk
}

func ExampleForward() {
	toReception := plugins.Forward("1100", "nobody is logged in")
	plugin := plugins.Plugin{Review: func(_ context.Context, call plugins.Call) (plugins.Change, error) {
		if call.Verdict == "absent" && !call.Again {
			return toReception, nil
		}
		return plugins.Change{}, nil
	}}
	for _, verdict := range []string{"absent", "route"} {
		change, _ := plugin.Review(context.Background(), plugins.Call{Number: "1001", Verdict: verdict})
		fmt.Println(verdict, change == toReception)
	}
	// Output:
	// absent true
	// route false
}
