package example;

import static org.springframework.security.config.Customizer.withDefaults;

import java.security.Principal;
import java.util.List;
import java.util.Map;
import org.springframework.beans.factory.annotation.Value;
import org.springframework.boot.SpringApplication;
import org.springframework.boot.autoconfigure.EnableAutoConfiguration;
import org.springframework.context.annotation.Bean;
import org.springframework.core.annotation.Order;
import org.springframework.security.config.annotation.web.builders.HttpSecurity;
import org.springframework.security.core.annotation.AuthenticationPrincipal;
import org.springframework.security.oauth2.client.OAuth2AuthorizedClient;
import org.springframework.security.oauth2.client.annotation.RegisteredOAuth2AuthorizedClient;
import org.springframework.security.oauth2.client.oidc.web.logout.OidcClientInitiatedLogoutSuccessHandler;
import org.springframework.security.oauth2.client.registration.ClientRegistrationRepository;
import org.springframework.security.oauth2.core.oidc.user.OidcUser;
import org.springframework.security.oauth2.jose.jws.SignatureAlgorithm;
import org.springframework.security.oauth2.jwt.JwtValidators;
import org.springframework.security.oauth2.jwt.NimbusJwtDecoder;
import org.springframework.security.oauth2.server.resource.introspection.BadOpaqueTokenException;
import org.springframework.security.oauth2.server.resource.introspection.OpaqueTokenIntrospector;
import org.springframework.security.oauth2.server.resource.introspection.SpringOpaqueTokenIntrospector;
import org.springframework.security.web.SecurityFilterChain;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.RestController;

/** A client and three resource servers in one file, which java runs without a build. */
@EnableAutoConfiguration
@RestController
public class App {
  /** Serves until it is killed. */
  public static void main(String[] args) {
    SpringApplication.run(App.class, args);
  }

  @Bean
  SecurityFilterChain signIn(HttpSecurity http, ClientRegistrationRepository clients) {
    var logout = new OidcClientInitiatedLogoutSuccessHandler(clients);
    logout.setPostLogoutRedirectUri("{baseUrl}/signed-out");
    return http.authorizeHttpRequests(requests -> requests
            .requestMatchers("/signed-out").permitAll().anyRequest().authenticated())
        .oauth2Login(withDefaults())
        .logout(out -> out.logoutSuccessHandler(logout))
        .build();
  }

  @Bean
  @Order(1)
  SecurityFilterChain jwtApi(HttpSecurity http, @Value("${ISSUER}") String issuer) {
    var decoder = NimbusJwtDecoder.withIssuerLocation(issuer)
        .jwsAlgorithm(SignatureAlgorithm.ES256).build();
    decoder.setJwtValidator(JwtValidators.createAtJwtValidator()
        .issuer(issuer).audience("https://api.example").build());
    return http.securityMatcher("/jwt/**")
        .authorizeHttpRequests(requests -> requests.anyRequest().hasAuthority("SCOPE_orders"))
        .oauth2ResourceServer(server -> server.jwt(jwt -> jwt.decoder(decoder)))
        .build();
  }

  @Bean
  @Order(2)
  SecurityFilterChain introspectingApi(HttpSecurity http, @Value("${ISSUER}") String issuer,
      @Value("${API_CLIENT_ID}") String id, @Value("${API_CLIENT_SECRET}") String secret) {
    var remote = SpringOpaqueTokenIntrospector.withIntrospectionUri(issuer + "/introspect")
        .clientId(id).clientSecret(secret).build();
    OpaqueTokenIntrospector forThisApi = token -> {
      var principal = remote.introspect(token);
      List<String> audience = principal.getAttribute("aud");
      if (audience == null || !audience.contains("https://api.example")) {
        throw new BadOpaqueTokenException("The token is not for this API");
      }
      return principal;
    };
    return http.securityMatcher("/introspected/**")
        .authorizeHttpRequests(requests -> requests.anyRequest().hasAuthority("SCOPE_orders"))
        .oauth2ResourceServer(server -> server.opaqueToken(o -> o.introspector(forThisApi)))
        .build();
  }

  // What Spring Boot makes of issuer-uri alone, which the manual warns of.
  @Bean
  @Order(3)
  SecurityFilterChain defaultApi(HttpSecurity http) {
    return http.securityMatcher("/default/**")
        .authorizeHttpRequests(requests -> requests.anyRequest().authenticated())
        .oauth2ResourceServer(server -> server.jwt(withDefaults()))
        .build();
  }

  @GetMapping("/me")
  Map<String, String> me(@AuthenticationPrincipal OidcUser user,
      @RegisteredOAuth2AuthorizedClient("acme") OAuth2AuthorizedClient client) {
    return Map.of("sub", user.getSubject(), "email", user.getUserInfo().getEmail(),
        "id_token", user.getIdToken().getTokenValue(),
        "access_token", client.getAccessToken().getTokenValue(),
        "refresh_token", client.getRefreshToken().getTokenValue());
  }

  @GetMapping("/service")
  Map<String, String> service(
      @RegisteredOAuth2AuthorizedClient("acme-service") OAuth2AuthorizedClient client) {
    return Map.of("access_token", client.getAccessToken().getTokenValue());
  }

  @GetMapping({"/jwt/caller", "/introspected/caller", "/default/caller"})
  Map<String, String> caller(Principal caller) {
    return Map.of("sub", caller.getName());
  }
}
