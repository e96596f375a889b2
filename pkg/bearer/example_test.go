package bearer_test

import (
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"

	"github.com/labstack/echo/v4"

	"github.com/grantkeep/grantkeep/pkg/bearer"
)

func Example() {
	tenant := newIssuer() // stands in for a Grantkeep tenant
	defer tenant.server.Close()

	guard, err := bearer.New(bearer.Config{Issuer: tenant.url, Now: tenant.now})
	if err != nil {
		panic(err)
	}
	mux := http.NewServeMux()
	mux.Handle("GET /", guard.Require("read")(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprint(w, "hello ", bearer.FromContext(r.Context()).Subject)
	})))

	fmt.Println(get(mux, tenant.jwt(nil)).Body)
	fmt.Println(get(mux, "forged").Code)
	// Output:
	// hello u1
	// 401
}

func Example_echo() {
	tenant := newIssuer() // stands in for a Grantkeep tenant
	defer tenant.server.Close()

	guard, err := bearer.New(bearer.Config{Issuer: tenant.url, Now: tenant.now})
	if err != nil {
		panic(err)
	}
	e := echo.New()
	e.GET("/", func(c echo.Context) error {
		return c.String(http.StatusOK, "hello "+bearer.FromContext(c.Request().Context()).Subject)
	}, echo.WrapMiddleware(guard.Require("read")))

	fmt.Println(get(e, tenant.jwt(nil)).Body)
	fmt.Println(get(e, "forged").Code)
	// Output:
	// hello u1
	// 401
}

func ExampleGuard_RequireAnyGroup() {
	tenant := newIssuer() // stands in for a Grantkeep tenant
	defer tenant.server.Close()

	guard, err := bearer.New(bearer.Config{Issuer: tenant.url, Now: tenant.now})
	if err != nil {
		panic(err)
	}
	rota := guard.RequireAnyGroup("ops", "support")(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprint(w, bearer.FromContext(r.Context()).Groups)
	}))

	fmt.Println(get(rota, tenant.jwt(object{"scope": "groups", "groups": []string{"ops", "staff"}})).Body)
	fmt.Println(get(rota, tenant.jwt(object{"scope": "groups", "groups": []string{"staff"}})).Code)
	// Output:
	// [ops staff]
	// 403
}

func ExampleGuard_RequireAnyRole() {
	tenant := newIssuer() // stands in for a Grantkeep tenant
	defer tenant.server.Close()

	guard, err := bearer.New(bearer.Config{Issuer: tenant.url, Now: tenant.now})
	if err != nil {
		panic(err)
	}
	refund := http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "refunded") })
	// Nested, both must hold. The token is checked once.
	till := guard.Require("write")(guard.RequireAnyRole("cashier")(refund))

	fmt.Println(get(till, tenant.jwt(object{"scope": "write groups", "roles": []string{"cashier"}})).Body)
	fmt.Println(get(till, tenant.jwt(object{"scope": "write groups", "roles": []string{"customer"}})).Code)
	// Output:
	// refunded
	// 403
}

func ExampleGuard_Metadata() {
	guard, err := bearer.New(bearer.Config{
		Issuer:    "https://auth.example/t/acme",
		Audience:  "https://api.example/mcp",
		PublicURL: "https://api.example",
	})
	if err != nil {
		log.Fatal(err)
	}
	mux := http.NewServeMux()
	mux.Handle(guard.Metadata())
	mux.Handle("/mcp", guard.Require("tools")(http.NotFoundHandler()))

	w := httptest.NewRecorder()
	mux.ServeHTTP(w, httptest.NewRequest(http.MethodPost, "/mcp", nil))
	fmt.Println(w.Header().Get("WWW-Authenticate"))
	// Output:
	// Bearer realm="https://api.example/mcp", scope="tools", resource_metadata="https://api.example/.well-known/oauth-protected-resource/mcp"
}
