package oauthreq

import (
	"reflect"
	"slices"
	"testing"
)

func FuzzParamsSurviveEncoding(f *testing.F) {
	for _, seed := range []string{"", "a=1&a=&b=x;y", "a=%zz", "a=1&a=2", "=&&a", "a=%00+%FF"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, encoded string) {
		params, err := ParseParams(encoded)
		if err != nil {
			return
		}
		for name, values := range params {
			if len(values) == 0 || slices.Contains(values, "") || (len(values) > 1 && params.Get(name) != "") {
				t.Errorf("%q is %q, and Get gives %q", name, values, params.Get(name))
			}
		}
		if again, err := ParseParams(params.Encode()); err != nil || !reflect.DeepEqual(again, params) {
			t.Errorf("%q became %q: %v", params, again, err)
		}
	})
}
