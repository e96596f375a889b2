from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class AuthenticatorInfo(_message.Message):
    __slots__ = ["choices_setting", "label", "password"]
    CHOICES_SETTING_FIELD_NUMBER: _ClassVar[int]
    LABEL_FIELD_NUMBER: _ClassVar[int]
    PASSWORD_FIELD_NUMBER: _ClassVar[int]
    choices_setting: str
    label: str
    password: bool
    def __init__(self, label: _Optional[str] = ..., password: bool = ..., choices_setting: _Optional[str] = ...) -> None: ...

class Call(_message.Message):
    __slots__ = ["handle", "settings_json", "tenant"]
    HANDLE_FIELD_NUMBER: _ClassVar[int]
    SETTINGS_JSON_FIELD_NUMBER: _ClassVar[int]
    TENANT_FIELD_NUMBER: _ClassVar[int]
    handle: str
    settings_json: bytes
    tenant: Tenant
    def __init__(self, handle: _Optional[str] = ..., tenant: _Optional[_Union[Tenant, _Mapping]] = ..., settings_json: _Optional[bytes] = ...) -> None: ...

class Client(_message.Message):
    __slots__ = ["id", "name", "public", "scope"]
    ID_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    PUBLIC_FIELD_NUMBER: _ClassVar[int]
    SCOPE_FIELD_NUMBER: _ClassVar[int]
    id: str
    name: str
    public: bool
    scope: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, id: _Optional[str] = ..., name: _Optional[str] = ..., public: bool = ..., scope: _Optional[_Iterable[str]] = ...) -> None: ...

class Decision(_message.Message):
    __slots__ = ["amr", "audience", "claims_in", "claims_json", "ends_with", "fields_json", "lifetime_seconds", "refresh", "scope", "subject"]
    AMR_FIELD_NUMBER: _ClassVar[int]
    AUDIENCE_FIELD_NUMBER: _ClassVar[int]
    CLAIMS_IN_FIELD_NUMBER: _ClassVar[int]
    CLAIMS_JSON_FIELD_NUMBER: _ClassVar[int]
    ENDS_WITH_FIELD_NUMBER: _ClassVar[int]
    FIELDS_JSON_FIELD_NUMBER: _ClassVar[int]
    LIFETIME_SECONDS_FIELD_NUMBER: _ClassVar[int]
    REFRESH_FIELD_NUMBER: _ClassVar[int]
    SCOPE_FIELD_NUMBER: _ClassVar[int]
    SUBJECT_FIELD_NUMBER: _ClassVar[int]
    amr: _containers.RepeatedScalarFieldContainer[str]
    audience: _containers.RepeatedScalarFieldContainer[str]
    claims_in: _containers.RepeatedScalarFieldContainer[str]
    claims_json: bytes
    ends_with: str
    fields_json: bytes
    lifetime_seconds: int
    refresh: bool
    scope: Strings
    subject: str
    def __init__(self, subject: _Optional[str] = ..., scope: _Optional[_Union[Strings, _Mapping]] = ..., audience: _Optional[_Iterable[str]] = ..., claims_json: _Optional[bytes] = ..., fields_json: _Optional[bytes] = ..., lifetime_seconds: _Optional[int] = ..., refresh: bool = ..., ends_with: _Optional[str] = ..., claims_in: _Optional[_Iterable[str]] = ..., amr: _Optional[_Iterable[str]] = ...) -> None: ...

class Denial(_message.Message):
    __slots__ = ["message"]
    MESSAGE_FIELD_NUMBER: _ClassVar[int]
    message: str
    def __init__(self, message: _Optional[str] = ...) -> None: ...

class Description(_message.Message):
    __slots__ = ["authenticator", "checks_refresh", "confine", "description", "grant_types", "name", "settings", "token_hook", "version"]
    AUTHENTICATOR_FIELD_NUMBER: _ClassVar[int]
    CHECKS_REFRESH_FIELD_NUMBER: _ClassVar[int]
    CONFINE_FIELD_NUMBER: _ClassVar[int]
    DESCRIPTION_FIELD_NUMBER: _ClassVar[int]
    GRANT_TYPES_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    SETTINGS_FIELD_NUMBER: _ClassVar[int]
    TOKEN_HOOK_FIELD_NUMBER: _ClassVar[int]
    VERSION_FIELD_NUMBER: _ClassVar[int]
    authenticator: AuthenticatorInfo
    checks_refresh: bool
    confine: bool
    description: str
    grant_types: _containers.RepeatedScalarFieldContainer[str]
    name: str
    settings: _containers.RepeatedCompositeFieldContainer[Setting]
    token_hook: bool
    version: str
    def __init__(self, name: _Optional[str] = ..., version: _Optional[str] = ..., description: _Optional[str] = ..., grant_types: _Optional[_Iterable[str]] = ..., authenticator: _Optional[_Union[AuthenticatorInfo, _Mapping]] = ..., settings: _Optional[_Iterable[_Union[Setting, _Mapping]]] = ..., checks_refresh: bool = ..., token_hook: bool = ..., confine: bool = ...) -> None: ...

class Empty(_message.Message):
    __slots__ = []
    def __init__(self) -> None: ...

class FetchRequest(_message.Message):
    __slots__ = ["body", "handle", "headers", "method", "url"]
    class HeadersEntry(_message.Message):
        __slots__ = ["key", "value"]
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: str
        def __init__(self, key: _Optional[str] = ..., value: _Optional[str] = ...) -> None: ...
    BODY_FIELD_NUMBER: _ClassVar[int]
    HANDLE_FIELD_NUMBER: _ClassVar[int]
    HEADERS_FIELD_NUMBER: _ClassVar[int]
    METHOD_FIELD_NUMBER: _ClassVar[int]
    URL_FIELD_NUMBER: _ClassVar[int]
    body: bytes
    handle: str
    headers: _containers.ScalarMap[str, str]
    method: str
    url: str
    def __init__(self, handle: _Optional[str] = ..., method: _Optional[str] = ..., url: _Optional[str] = ..., headers: _Optional[_Mapping[str, str]] = ..., body: _Optional[bytes] = ...) -> None: ...

class FetchResponse(_message.Message):
    __slots__ = ["body", "headers", "status"]
    class HeadersEntry(_message.Message):
        __slots__ = ["key", "value"]
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: str
        def __init__(self, key: _Optional[str] = ..., value: _Optional[str] = ...) -> None: ...
    BODY_FIELD_NUMBER: _ClassVar[int]
    HEADERS_FIELD_NUMBER: _ClassVar[int]
    STATUS_FIELD_NUMBER: _ClassVar[int]
    body: bytes
    headers: _containers.ScalarMap[str, str]
    status: int
    def __init__(self, status: _Optional[int] = ..., headers: _Optional[_Mapping[str, str]] = ..., body: _Optional[bytes] = ...) -> None: ...

class Field(_message.Message):
    __slots__ = ["label", "name", "type"]
    LABEL_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    TYPE_FIELD_NUMBER: _ClassVar[int]
    label: str
    name: str
    type: str
    def __init__(self, name: _Optional[str] = ..., label: _Optional[str] = ..., type: _Optional[str] = ...) -> None: ...

class FindUserRequest(_message.Message):
    __slots__ = ["handle", "id", "username"]
    HANDLE_FIELD_NUMBER: _ClassVar[int]
    ID_FIELD_NUMBER: _ClassVar[int]
    USERNAME_FIELD_NUMBER: _ClassVar[int]
    handle: str
    id: str
    username: str
    def __init__(self, handle: _Optional[str] = ..., id: _Optional[str] = ..., username: _Optional[str] = ...) -> None: ...

class FindUserResponse(_message.Message):
    __slots__ = ["user"]
    USER_FIELD_NUMBER: _ClassVar[int]
    user: User
    def __init__(self, user: _Optional[_Union[User, _Mapping]] = ...) -> None: ...

class GetRequest(_message.Message):
    __slots__ = ["handle", "key", "take"]
    HANDLE_FIELD_NUMBER: _ClassVar[int]
    KEY_FIELD_NUMBER: _ClassVar[int]
    TAKE_FIELD_NUMBER: _ClassVar[int]
    handle: str
    key: str
    take: bool
    def __init__(self, handle: _Optional[str] = ..., key: _Optional[str] = ..., take: bool = ...) -> None: ...

class GetResponse(_message.Message):
    __slots__ = ["found", "value"]
    FOUND_FIELD_NUMBER: _ClassVar[int]
    VALUE_FIELD_NUMBER: _ClassVar[int]
    found: bool
    value: bytes
    def __init__(self, found: bool = ..., value: _Optional[bytes] = ...) -> None: ...

class GrantRequest(_message.Message):
    __slots__ = ["authorization_details_json", "call", "client", "grant_type", "params", "resources", "scope", "scope_requested"]
    class ParamsEntry(_message.Message):
        __slots__ = ["key", "value"]
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: Strings
        def __init__(self, key: _Optional[str] = ..., value: _Optional[_Union[Strings, _Mapping]] = ...) -> None: ...
    AUTHORIZATION_DETAILS_JSON_FIELD_NUMBER: _ClassVar[int]
    CALL_FIELD_NUMBER: _ClassVar[int]
    CLIENT_FIELD_NUMBER: _ClassVar[int]
    GRANT_TYPE_FIELD_NUMBER: _ClassVar[int]
    PARAMS_FIELD_NUMBER: _ClassVar[int]
    RESOURCES_FIELD_NUMBER: _ClassVar[int]
    SCOPE_FIELD_NUMBER: _ClassVar[int]
    SCOPE_REQUESTED_FIELD_NUMBER: _ClassVar[int]
    authorization_details_json: bytes
    call: Call
    client: Client
    grant_type: str
    params: _containers.MessageMap[str, Strings]
    resources: _containers.RepeatedScalarFieldContainer[str]
    scope: _containers.RepeatedScalarFieldContainer[str]
    scope_requested: bool
    def __init__(self, call: _Optional[_Union[Call, _Mapping]] = ..., grant_type: _Optional[str] = ..., client: _Optional[_Union[Client, _Mapping]] = ..., scope: _Optional[_Iterable[str]] = ..., scope_requested: bool = ..., resources: _Optional[_Iterable[str]] = ..., params: _Optional[_Mapping[str, Strings]] = ..., authorization_details_json: _Optional[bytes] = ...) -> None: ...

class GrantResponse(_message.Message):
    __slots__ = ["decision", "refusal"]
    DECISION_FIELD_NUMBER: _ClassVar[int]
    REFUSAL_FIELD_NUMBER: _ClassVar[int]
    decision: Decision
    refusal: Refusal
    def __init__(self, decision: _Optional[_Union[Decision, _Mapping]] = ..., refusal: _Optional[_Union[Refusal, _Mapping]] = ...) -> None: ...

class Identity(_message.Message):
    __slots__ = ["amr", "auth_time", "claims_in", "claims_json", "email", "email_verified", "external_id", "listing", "name", "username"]
    AMR_FIELD_NUMBER: _ClassVar[int]
    AUTH_TIME_FIELD_NUMBER: _ClassVar[int]
    CLAIMS_IN_FIELD_NUMBER: _ClassVar[int]
    CLAIMS_JSON_FIELD_NUMBER: _ClassVar[int]
    EMAIL_FIELD_NUMBER: _ClassVar[int]
    EMAIL_VERIFIED_FIELD_NUMBER: _ClassVar[int]
    EXTERNAL_ID_FIELD_NUMBER: _ClassVar[int]
    LISTING_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    USERNAME_FIELD_NUMBER: _ClassVar[int]
    amr: _containers.RepeatedScalarFieldContainer[str]
    auth_time: int
    claims_in: _containers.RepeatedScalarFieldContainer[str]
    claims_json: bytes
    email: str
    email_verified: bool
    external_id: str
    listing: Listing
    name: str
    username: str
    def __init__(self, external_id: _Optional[str] = ..., username: _Optional[str] = ..., name: _Optional[str] = ..., email: _Optional[str] = ..., email_verified: bool = ..., amr: _Optional[_Iterable[str]] = ..., claims_json: _Optional[bytes] = ..., auth_time: _Optional[int] = ..., listing: _Optional[_Union[Listing, _Mapping]] = ..., claims_in: _Optional[_Iterable[str]] = ...) -> None: ...

class IntrospectRequest(_message.Message):
    __slots__ = ["handle", "token"]
    HANDLE_FIELD_NUMBER: _ClassVar[int]
    TOKEN_FIELD_NUMBER: _ClassVar[int]
    handle: str
    token: str
    def __init__(self, handle: _Optional[str] = ..., token: _Optional[str] = ...) -> None: ...

class IntrospectResponse(_message.Message):
    __slots__ = ["claims_json"]
    CLAIMS_JSON_FIELD_NUMBER: _ClassVar[int]
    claims_json: bytes
    def __init__(self, claims_json: _Optional[bytes] = ...) -> None: ...

class Listing(_message.Message):
    __slots__ = ["attributes_json", "groups"]
    ATTRIBUTES_JSON_FIELD_NUMBER: _ClassVar[int]
    GROUPS_FIELD_NUMBER: _ClassVar[int]
    attributes_json: bytes
    groups: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, groups: _Optional[_Iterable[str]] = ..., attributes_json: _Optional[bytes] = ...) -> None: ...

class LogRequest(_message.Message):
    __slots__ = ["attributes", "handle", "level", "line", "message"]
    class AttributesEntry(_message.Message):
        __slots__ = ["key", "value"]
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: str
        def __init__(self, key: _Optional[str] = ..., value: _Optional[str] = ...) -> None: ...
    ATTRIBUTES_FIELD_NUMBER: _ClassVar[int]
    HANDLE_FIELD_NUMBER: _ClassVar[int]
    LEVEL_FIELD_NUMBER: _ClassVar[int]
    LINE_FIELD_NUMBER: _ClassVar[int]
    MESSAGE_FIELD_NUMBER: _ClassVar[int]
    attributes: _containers.ScalarMap[str, str]
    handle: str
    level: int
    line: int
    message: str
    def __init__(self, handle: _Optional[str] = ..., level: _Optional[int] = ..., message: _Optional[str] = ..., attributes: _Optional[_Mapping[str, str]] = ..., line: _Optional[int] = ...) -> None: ...

class Prompt(_message.Message):
    __slots__ = ["error", "fields", "message", "title"]
    ERROR_FIELD_NUMBER: _ClassVar[int]
    FIELDS_FIELD_NUMBER: _ClassVar[int]
    MESSAGE_FIELD_NUMBER: _ClassVar[int]
    TITLE_FIELD_NUMBER: _ClassVar[int]
    error: str
    fields: _containers.RepeatedCompositeFieldContainer[Field]
    message: str
    title: str
    def __init__(self, title: _Optional[str] = ..., message: _Optional[str] = ..., error: _Optional[str] = ..., fields: _Optional[_Iterable[_Union[Field, _Mapping]]] = ...) -> None: ...

class PutRequest(_message.Message):
    __slots__ = ["handle", "if_absent", "key", "ttl_seconds", "value"]
    HANDLE_FIELD_NUMBER: _ClassVar[int]
    IF_ABSENT_FIELD_NUMBER: _ClassVar[int]
    KEY_FIELD_NUMBER: _ClassVar[int]
    TTL_SECONDS_FIELD_NUMBER: _ClassVar[int]
    VALUE_FIELD_NUMBER: _ClassVar[int]
    handle: str
    if_absent: bool
    key: str
    ttl_seconds: int
    value: bytes
    def __init__(self, handle: _Optional[str] = ..., key: _Optional[str] = ..., value: _Optional[bytes] = ..., ttl_seconds: _Optional[int] = ..., if_absent: bool = ...) -> None: ...

class PutResponse(_message.Message):
    __slots__ = ["stored"]
    STORED_FIELD_NUMBER: _ClassVar[int]
    stored: bool
    def __init__(self, stored: bool = ...) -> None: ...

class RefreshRequest(_message.Message):
    __slots__ = ["call", "client", "scope", "subject"]
    CALL_FIELD_NUMBER: _ClassVar[int]
    CLIENT_FIELD_NUMBER: _ClassVar[int]
    SCOPE_FIELD_NUMBER: _ClassVar[int]
    SUBJECT_FIELD_NUMBER: _ClassVar[int]
    call: Call
    client: Client
    scope: _containers.RepeatedScalarFieldContainer[str]
    subject: str
    def __init__(self, call: _Optional[_Union[Call, _Mapping]] = ..., client: _Optional[_Union[Client, _Mapping]] = ..., subject: _Optional[str] = ..., scope: _Optional[_Iterable[str]] = ...) -> None: ...

class RefreshResponse(_message.Message):
    __slots__ = ["claims_json", "listing", "valid"]
    CLAIMS_JSON_FIELD_NUMBER: _ClassVar[int]
    LISTING_FIELD_NUMBER: _ClassVar[int]
    VALID_FIELD_NUMBER: _ClassVar[int]
    claims_json: bytes
    listing: Listing
    valid: bool
    def __init__(self, valid: bool = ..., listing: _Optional[_Union[Listing, _Mapping]] = ..., claims_json: _Optional[bytes] = ...) -> None: ...

class Refusal(_message.Message):
    __slots__ = ["code", "description", "fields_json"]
    CODE_FIELD_NUMBER: _ClassVar[int]
    DESCRIPTION_FIELD_NUMBER: _ClassVar[int]
    FIELDS_JSON_FIELD_NUMBER: _ClassVar[int]
    code: str
    description: str
    fields_json: bytes
    def __init__(self, code: _Optional[str] = ..., description: _Optional[str] = ..., fields_json: _Optional[bytes] = ...) -> None: ...

class Setting(_message.Message):
    __slots__ = ["default_json", "fields", "help", "keyed_by", "name", "options", "required", "secret", "type"]
    DEFAULT_JSON_FIELD_NUMBER: _ClassVar[int]
    FIELDS_FIELD_NUMBER: _ClassVar[int]
    HELP_FIELD_NUMBER: _ClassVar[int]
    KEYED_BY_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    OPTIONS_FIELD_NUMBER: _ClassVar[int]
    REQUIRED_FIELD_NUMBER: _ClassVar[int]
    SECRET_FIELD_NUMBER: _ClassVar[int]
    TYPE_FIELD_NUMBER: _ClassVar[int]
    default_json: bytes
    fields: _containers.RepeatedCompositeFieldContainer[Setting]
    help: str
    keyed_by: str
    name: str
    options: _containers.RepeatedScalarFieldContainer[str]
    required: bool
    secret: bool
    type: str
    def __init__(self, name: _Optional[str] = ..., type: _Optional[str] = ..., help: _Optional[str] = ..., required: bool = ..., secret: bool = ..., default_json: _Optional[bytes] = ..., fields: _Optional[_Iterable[_Union[Setting, _Mapping]]] = ..., options: _Optional[_Iterable[str]] = ..., keyed_by: _Optional[str] = ...) -> None: ...

class StepRequest(_message.Message):
    __slots__ = ["call", "callback_state", "callback_url", "choice", "client_id", "fields", "language", "max_age_seconds", "reauthenticate", "state"]
    class FieldsEntry(_message.Message):
        __slots__ = ["key", "value"]
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: str
        def __init__(self, key: _Optional[str] = ..., value: _Optional[str] = ...) -> None: ...
    CALLBACK_STATE_FIELD_NUMBER: _ClassVar[int]
    CALLBACK_URL_FIELD_NUMBER: _ClassVar[int]
    CALL_FIELD_NUMBER: _ClassVar[int]
    CHOICE_FIELD_NUMBER: _ClassVar[int]
    CLIENT_ID_FIELD_NUMBER: _ClassVar[int]
    FIELDS_FIELD_NUMBER: _ClassVar[int]
    LANGUAGE_FIELD_NUMBER: _ClassVar[int]
    MAX_AGE_SECONDS_FIELD_NUMBER: _ClassVar[int]
    REAUTHENTICATE_FIELD_NUMBER: _ClassVar[int]
    STATE_FIELD_NUMBER: _ClassVar[int]
    call: Call
    callback_state: str
    callback_url: str
    choice: str
    client_id: str
    fields: _containers.ScalarMap[str, str]
    language: str
    max_age_seconds: int
    reauthenticate: bool
    state: bytes
    def __init__(self, call: _Optional[_Union[Call, _Mapping]] = ..., client_id: _Optional[str] = ..., state: _Optional[bytes] = ..., fields: _Optional[_Mapping[str, str]] = ..., callback_url: _Optional[str] = ..., callback_state: _Optional[str] = ..., choice: _Optional[str] = ..., language: _Optional[str] = ..., reauthenticate: bool = ..., max_age_seconds: _Optional[int] = ...) -> None: ...

class StepResponse(_message.Message):
    __slots__ = ["denied", "done", "prompt", "redirect_url", "state"]
    DENIED_FIELD_NUMBER: _ClassVar[int]
    DONE_FIELD_NUMBER: _ClassVar[int]
    PROMPT_FIELD_NUMBER: _ClassVar[int]
    REDIRECT_URL_FIELD_NUMBER: _ClassVar[int]
    STATE_FIELD_NUMBER: _ClassVar[int]
    denied: Denial
    done: Identity
    prompt: Prompt
    redirect_url: str
    state: bytes
    def __init__(self, done: _Optional[_Union[Identity, _Mapping]] = ..., denied: _Optional[_Union[Denial, _Mapping]] = ..., prompt: _Optional[_Union[Prompt, _Mapping]] = ..., redirect_url: _Optional[str] = ..., state: _Optional[bytes] = ...) -> None: ...

class Strings(_message.Message):
    __slots__ = ["values"]
    VALUES_FIELD_NUMBER: _ClassVar[int]
    values: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, values: _Optional[_Iterable[str]] = ...) -> None: ...

class Tenant(_message.Message):
    __slots__ = ["id", "issuer", "slug"]
    ID_FIELD_NUMBER: _ClassVar[int]
    ISSUER_FIELD_NUMBER: _ClassVar[int]
    SLUG_FIELD_NUMBER: _ClassVar[int]
    id: str
    issuer: str
    slug: str
    def __init__(self, id: _Optional[str] = ..., slug: _Optional[str] = ..., issuer: _Optional[str] = ...) -> None: ...

class TokenRequest(_message.Message):
    __slots__ = ["amr", "audience", "authorization_details_json", "call", "claims_json", "client", "grant_type", "scope", "subject", "user_id"]
    AMR_FIELD_NUMBER: _ClassVar[int]
    AUDIENCE_FIELD_NUMBER: _ClassVar[int]
    AUTHORIZATION_DETAILS_JSON_FIELD_NUMBER: _ClassVar[int]
    CALL_FIELD_NUMBER: _ClassVar[int]
    CLAIMS_JSON_FIELD_NUMBER: _ClassVar[int]
    CLIENT_FIELD_NUMBER: _ClassVar[int]
    GRANT_TYPE_FIELD_NUMBER: _ClassVar[int]
    SCOPE_FIELD_NUMBER: _ClassVar[int]
    SUBJECT_FIELD_NUMBER: _ClassVar[int]
    USER_ID_FIELD_NUMBER: _ClassVar[int]
    amr: _containers.RepeatedScalarFieldContainer[str]
    audience: _containers.RepeatedScalarFieldContainer[str]
    authorization_details_json: bytes
    call: Call
    claims_json: bytes
    client: Client
    grant_type: str
    scope: _containers.RepeatedScalarFieldContainer[str]
    subject: str
    user_id: str
    def __init__(self, call: _Optional[_Union[Call, _Mapping]] = ..., grant_type: _Optional[str] = ..., client: _Optional[_Union[Client, _Mapping]] = ..., subject: _Optional[str] = ..., user_id: _Optional[str] = ..., scope: _Optional[_Iterable[str]] = ..., audience: _Optional[_Iterable[str]] = ..., amr: _Optional[_Iterable[str]] = ..., claims_json: _Optional[bytes] = ..., authorization_details_json: _Optional[bytes] = ...) -> None: ...

class TokenResponse(_message.Message):
    __slots__ = ["claims_in", "claims_json", "refusal", "scope"]
    CLAIMS_IN_FIELD_NUMBER: _ClassVar[int]
    CLAIMS_JSON_FIELD_NUMBER: _ClassVar[int]
    REFUSAL_FIELD_NUMBER: _ClassVar[int]
    SCOPE_FIELD_NUMBER: _ClassVar[int]
    claims_in: _containers.RepeatedScalarFieldContainer[str]
    claims_json: bytes
    refusal: Refusal
    scope: Strings
    def __init__(self, refusal: _Optional[_Union[Refusal, _Mapping]] = ..., scope: _Optional[_Union[Strings, _Mapping]] = ..., claims_json: _Optional[bytes] = ..., claims_in: _Optional[_Iterable[str]] = ...) -> None: ...

class User(_message.Message):
    __slots__ = ["disabled", "email", "email_verified", "groups", "id", "name", "roles", "username"]
    DISABLED_FIELD_NUMBER: _ClassVar[int]
    EMAIL_FIELD_NUMBER: _ClassVar[int]
    EMAIL_VERIFIED_FIELD_NUMBER: _ClassVar[int]
    GROUPS_FIELD_NUMBER: _ClassVar[int]
    ID_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    ROLES_FIELD_NUMBER: _ClassVar[int]
    USERNAME_FIELD_NUMBER: _ClassVar[int]
    disabled: bool
    email: str
    email_verified: bool
    groups: _containers.RepeatedScalarFieldContainer[str]
    id: str
    name: str
    roles: _containers.RepeatedScalarFieldContainer[str]
    username: str
    def __init__(self, id: _Optional[str] = ..., username: _Optional[str] = ..., name: _Optional[str] = ..., email: _Optional[str] = ..., email_verified: bool = ..., disabled: bool = ..., groups: _Optional[_Iterable[str]] = ..., roles: _Optional[_Iterable[str]] = ...) -> None: ...

class ValidateResponse(_message.Message):
    __slots__ = ["problem", "setting"]
    PROBLEM_FIELD_NUMBER: _ClassVar[int]
    SETTING_FIELD_NUMBER: _ClassVar[int]
    problem: str
    setting: str
    def __init__(self, setting: _Optional[str] = ..., problem: _Optional[str] = ...) -> None: ...
