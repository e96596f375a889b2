import assert from 'node:assert/strict'
import process from 'node:process'
import { inspect } from 'node:util'
import * as client from 'openid-client'
import { browse, settings } from './user.js'

const { issuer, redirect_uri, sub, api } = settings
const execute = [client.allowInsecureRequests, client.enableNonRepudiationChecks]

const discover = ({ id, secret }, auth = secret ? client.ClientSecretBasic(secret) : client.None(), options = {}) =>
  client.discovery(new URL(issuer), id, undefined, auth, { execute, ...options })

const register = (metadata, auth) =>
  client.dynamicClientRegistration(new URL(issuer), { redirect_uris: [redirect_uri], ...metadata }, auth, { execute })

async function signIn(config, { parameters, options, build = client.buildAuthorizationUrl, maxAge } = {}) {
  const checks = { pkceCodeVerifier: client.randomPKCECodeVerifier(), expectedState: client.randomState(), expectedNonce: client.randomNonce(), maxAge }
  const url = await build(config, {
    redirect_uri, scope: 'openid email', state: checks.expectedState, nonce: checks.expectedNonce,
    code_challenge: await client.calculatePKCECodeChallenge(checks.pkceCodeVerifier), code_challenge_method: 'S256', ...parameters,
  }, options)
  const tokens = await client.authorizationCodeGrant(config, await browse(url), checks, undefined, options)
  assert.equal(tokens.claims().sub, sub)
  return tokens
}

const flows = {
  async 'code, userinfo, refresh, introspection and revocation'() {
    const config = await discover(settings.confidential)
    const first = await signIn(config, { parameters: { max_age: '3600' }, maxAge: 3600 })
    assert.equal((await client.fetchUserInfo(config, first.access_token, sub)).email, 'user@example.com')
    const next = await client.refreshTokenGrant(config, first.refresh_token)
    assert.equal((await client.tokenIntrospection(config, next.access_token)).sub, sub)
    await client.tokenRevocation(config, next.refresh_token)
    await assert.rejects(client.refreshTokenGrant(config, next.refresh_token), { error: 'invalid_grant' })
    await assert.rejects(client.fetchUserInfo(config, next.access_token, sub), (e) => e.cause[0].parameters.error === 'invalid_token')
  },

  async 'hybrid, in the fragment and by form_post'() {
    const config = await discover(settings.confidential)
    client.useCodeIdTokenResponseType(config)
    await signIn(config)
    await signIn(config, { parameters: { response_mode: 'form_post' } })
  },

  async implicit() {
    const config = await discover(settings.confidential)
    client.useIdTokenResponseType(config)
    const nonce = client.randomNonce()
    const callback = await browse(client.buildAuthorizationUrl(config, { redirect_uri, scope: 'openid email', nonce }))
    assert.equal((await client.implicitAuthentication(config, callback, nonce)).email, 'user@example.com')
  },

  async 'client credentials for a resource, by RFC 8414 discovery'() {
    const config = await discover(settings.confidential, client.ClientSecretPost(settings.confidential.secret), { algorithm: 'oauth2' })
    const tokens = await client.clientCredentialsGrant(config, { resource: api })
    assert.equal((await client.tokenIntrospection(config, tokens.access_token)).aud, api)
    assert.equal((await client.fetchProtectedResource(config, tokens.access_token, new URL(settings.hello), 'GET')).status, 200)
  },

  async password() {
    const { username, password } = settings
    const tokens = await client.genericGrantRequest(await discover(settings.confidential), 'password', { username, password, scope: 'openid' })
    assert.equal(tokens.claims().sub, sub)
  },

  async device() {
    const config = await discover(settings.public)
    const device = await client.initiateDeviceAuthorization(config, { scope: 'openid' })
    await browse(device.verification_uri_complete)
    assert.equal((await client.pollDeviceAuthorizationGrant(config, device)).claims().sub, sub)
  },

  async 'PAR and DPoP with nonces'() {
    const config = await discover(settings.public)
    const options = { DPoP: client.getDPoPHandle(config, await client.randomDPoPKeyPair()) }
    const parameters = { scope: 'openid read', resource: api }
    const first = await signIn(config, { build: client.buildAuthorizationUrlWithPAR, options, parameters })
    await assert.rejects(client.refreshTokenGrant(config, first.refresh_token), { error: 'invalid_grant' })
    const { access_token, token_type } = await client.refreshTokenGrant(config, first.refresh_token, undefined, options)
    assert.equal(token_type, 'dpop')
    await client.fetchUserInfo(config, access_token, sub, options)
    const reply = await client.fetchProtectedResource(config, access_token, new URL(settings.hello), 'GET', undefined, undefined, options)
    assert.equal((await reply.json()).sub, sub)
  },

  async 'registration with a secret'() {
    await signIn(await register({}))
  },

  async 'registration with private_key_jwt'() {
    const pair = await crypto.subtle.generateKey({ name: 'ECDSA', namedCurve: 'P-256' }, true, ['sign', 'verify'])
    const jwks = { keys: [await crypto.subtle.exportKey('jwk', pair.publicKey)] }
    const config = await register({ token_endpoint_auth_method: 'private_key_jwt', jwks }, client.PrivateKeyJwt(pair.privateKey))
    await signIn(config, { build: client.buildAuthorizationUrlWithPAR })
  },

  async 'request objects, JARM and signed userinfo, with an Ed25519 key'() {
    const pair = await crypto.subtle.generateKey('Ed25519', true, ['sign', 'verify'])
    const config = await register({
      token_endpoint_auth_method: 'private_key_jwt', jwks: { keys: [await crypto.subtle.exportKey('jwk', pair.publicKey)] },
      require_signed_request_object: true, userinfo_signed_response_alg: 'RS256',
    }, client.PrivateKeyJwt(pair.privateKey))
    client.useJwtResponseMode(config)
    const signed = (_, parameters) => client.buildAuthorizationUrlWithJAR(config, parameters, pair.privateKey)
    const pushed = async (_, parameters, options) => client.buildAuthorizationUrlWithPAR(config, (await signed(_, parameters)).searchParams, options)
    await signIn(config, { build: signed })
    const options = { DPoP: client.getDPoPHandle(config, pair) }
    const { access_token } = await signIn(config, { build: pushed, options })
    assert.equal((await client.fetchUserInfo(config, access_token, sub, options)).iss, issuer)
  },

  async logout() {
    const config = await discover(settings.confidential)
    const { id_token } = await signIn(config)
    const back = await browse(client.buildEndSessionUrl(config, { id_token_hint: id_token, post_logout_redirect_uri: redirect_uri, state: 'bye' }))
    assert.equal(back.href, `${redirect_uri}?state=bye`)
    await assert.rejects(signIn(config, { parameters: { prompt: 'none' } }), { error: 'login_required' })
  },
}

for (const [name, flow] of Object.entries(flows)) {
  try {
    await flow()
    process.stdout.write(`done: ${name}\n`)
  } catch (error) {
    process.stderr.write(`${name}: ${inspect(error, { depth: 4 })}\n`)
    process.exitCode = 1
  }
}
