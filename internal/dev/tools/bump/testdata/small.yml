# A made-up spec with just enough of Grid's shape for overlay.yaml to apply.
openapi: 3.1.0
info: {title: Small, version: "1", description: PROSE}
servers: [{url: "https://small.example/1", description: PROSE}]
tags: [{name: PROSE}]
paths:
  /auth/sessions/{id}/refresh:
    parameters: [{name: id, in: path, required: true, description: PROSE, schema: {type: string}}]
    get: {operationId: peek, responses: {"204": {description: PROSE}}}
    post:
      operationId: refreshAuthSession
      summary: PROSE
      description: |
        PROSE with a fence in it:
        ```
        PROSE
        ```
      tags: [PROSE]
      x-samples: [PROSE]
      security: [{Token: []}]
      requestBody:
        content:
          application/json:
            schema: {$ref: "#/components/schemas/AuthSessionRefreshRequest"}
            examples: {one: {summary: PROSE, value: {description: kept in an example}}}
      responses:
        # more responses
        "200": {description: PROSE, content: {application/json: {schema: {$ref: "#/components/schemas/WalletOperationProcessing"}}}}
        "201": {description: PROSE, content: {application/json: {schema: {$ref: "#/components/schemas/AuthSession"}}}}
        "202": {description: PROSE, content: {application/json: {schema: {$ref: "#/components/schemas/SignedRequestChallenge"}}}}
        "400": {description: PROSE, content: {application/json: {schema: {$ref: "#/components/schemas/Error400"}}}}
        "401": {description: PROSE, content: {application/json: {schema: {$ref: "#/components/schemas/Error401"}}}}
        "404": {description: PROSE, content: {application/json: {schema: {$ref: "#/components/schemas/Error404"}}}}
        "500": {description: PROSE, content: {application/json: {schema: {$ref: "#/components/schemas/Error500"}}}}
  /auth/sessions:
    get:
      operationId: listAuthSessions
      responses:
        "200": {description: PROSE, content: {application/json: {schema: {$ref: "#/components/schemas/Sessions"}}}}
        "429": {description: PROSE, content: {application/json: {schema: {$ref: "#/components/schemas/Error429"}}}}
  /pets:
    get:
      operationId: listPets
      responses:
        "200": {description: PROSE, content: {application/json: {schema: {$ref: "#/components/schemas/ListPetsResponse"}}}}
components:
  securitySchemes:
    Token: {type: http, scheme: basic, description: PROSE}
    Unused: {type: http, scheme: bearer}
  schemas:
    AuthSessionRefreshRequest:
      title: PROSE
      type: object
      required: [clientPublicKey]
      properties:
        clientPublicKey: {type: string, pattern: "^04[0-9a-fA-F]{128}$"}
        description: {type: string, description: PROSE}
    AuthSession:
      allOf:
        - $ref: "#/components/schemas/AuthMethod"
        - type: object
          required: [id, type]
          properties:
            id: {type: string}
            colour: {type: string}
            encryptedSessionSigningKey: {type: string}
            type: {$ref: "#/components/schemas/AuthMethodType"}
    AuthMethod: {type: object, properties: {nickname: {type: string}}}
    SignedRequestChallenge: {type: object, properties: {requestId: {type: string}}}
    AuthMethodType: {type: string, enum: [PASSKEY, MAGIC_LINK]}
    Error400: &error
      type: object
      required: [status, message, code]
      properties:
        status: {type: integer, enum: [400]}
        message: {type: string}
        code: {type: string, enum: [NOT_TODAY]}
        details: {type: object, additionalProperties: true}
    Error401: *error
    Error404: *error
    Error429: *error
    Error500: *error
    WalletOperationProcessing: {type: object, required: [status], properties: {status: {type: string, enum: [PROCESSING]}}}
    Sessions: {type: array, items: {$ref: "#/components/schemas/AuthSession"}}
    ListPetsResponse: # collides with the name of the operation's response type
      oneOf: [{$ref: "#/components/schemas/Cat"}]
      discriminator: {propertyName: kind, mapping: {cat: "#/components/schemas/Cat"}}
    Cat: {type: object, required: [kind], properties: {kind: {type: string}, owner: {type: [string, "null"]}}}
    # more schemas
