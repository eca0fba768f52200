# Generated from openapi.yml and overlay.yaml by go generate. DO NOT EDIT.
openapi: 3.1.0
info:
  description: |-
    Package gen is the client generated from Grid's spec, with overlay.yaml applied.

    Start with [AuthSession], which a login or a refresh returns. To refresh one,
    use package refresh: [ClientWithResponses] makes single requests, and neither
    checks a challenge nor retries.
  title: Grid API
  version: "2025-10-13"
servers:
  - url: https://api.lightspark.com/grid/2025-10-13
security:
  - BasicAuth: []
  - AgentAuth: []
paths:
  /auth/sessions/{id}/refresh:
    post:
      operationId: refreshAuthSession
      description: Without the two headers it answers 202 with a challenge; with them, 201 with the new session. Package refresh makes both calls and checks the challenge before signing it.
      security:
        - BasicAuth: []
      parameters:
        - name: id
          in: path
          required: true
          schema:
            type: string
          example: Session:019542f5-b3e7-1d02-0000-000000000003
        - name: Grid-Wallet-Signature
          in: header
          description: is the current session key's stamp over the challenge's payload. Second call only.
          required: false
          schema:
            type: string
          example: eyJwdWJsaWNLZXkiOiIwMmExYjIuLi4iLCJzY2hlbWUiOiJTSUdOQVRVUkVfU0NIRU1FX1RLX0FQSV9QMjU2Iiwic2lnbmF0dXJlIjoiMzA0NTAyMjEwMC4uLiJ9
        - name: Request-Id
          in: header
          description: names the challenge being answered, and works once. Second call only.
          required: false
          schema:
            type: string
          example: Request:019542f5-b3e7-1d02-0000-000000000010
      requestBody:
        required: true
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/AuthSessionRefreshRequest'
            examples:
              refresh:
                value:
                  clientPublicKey: 04f45f2a22c908b9ce09a7150e514afd24627c401c38a4afc164e1ea783adaaa31d4245acfb88c2ebd42b47628d63ecabf345484f0a9f665b63c54c897d5578be2
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/WalletOperationProcessing'
        "201":
          description: Created
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/AuthSession'
              examples:
                session:
                  value:
                    accountId: InternalAccount:019542f5-b3e7-1d02-0000-000000000002
                    createdAt: "2026-04-08T15:30:01Z"
                    encryptedSessionSigningKey: w99a5xV6A75TfoAUkZn869fVyDYvgVsKrawMALZXmrauZd8hEv66EkPU1Z42CUaHESQjcA5bqd8dynTGBMLWB9ewtXWPEVbZvocB4Tw2K1vQVp7uwjf
                    expiresAt: "2026-04-08T15:50:00Z"
                    id: Session:019542f5-b3e7-1d02-0000-000000000011
                    nickname: example@lightspark.com
                    type: EMAIL_OTP
                    updatedAt: "2026-04-08T15:35:00Z"
        "202":
          description: Accepted
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/SignedRequestChallenge'
              examples:
                challenge:
                  value:
                    expiresAt: "2026-04-08T15:35:00Z"
                    payloadToSign: '{"organizationId":"org_abc123","parameters":{"targetPublicKey":"04f45f2a22c908b9ce09a7150e514afd24627c401c38a4afc164e1ea783adaaa31d4245acfb88c2ebd42b47628d63ecabf345484f0a9f665b63c54c897d5578be2"},"timestampMs":"1746736509954","type":"ACTIVITY_TYPE_CREATE_READ_WRITE_SESSION_V2"}'
                    requestId: Request:019542f5-b3e7-1d02-0000-000000000010
        "400":
          description: Bad Request
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Error400'
        "401":
          description: Unauthorized
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Error401'
        "404":
          description: Not Found
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Error404'
        "429":
          description: Too Many Requests
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Error429'
        "500":
          description: Internal Server Error
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Error500'
      summary: exchanges a live session for a new one
components:
  schemas:
    AuthMethod:
      description: is a credential that a user logs in with.
      type: object
      required:
        - id
        - accountId
        - type
        - nickname
        - createdAt
        - updatedAt
      additionalProperties:
        x-go-type: json.RawMessage
      properties:
        accountId:
          description: names the account that owns the wallet.
          type: string
          example: InternalAccount:019542f5-b3e7-1d02-0000-000000000002
        createdAt:
          description: is when Grid made the record.
          type: string
          format: date-time
          example: "2026-04-08T15:30:01Z"
        credentialId:
          description: is a passkey's WebAuthn id, and nil for other credentials.
          type: string
          example: KEbWNCc7NgaYnUyrNeFGX9_3Y-8oJ3KwzjnaiD1d1LVTxR7v3CaKfCz2Vy_g_MHSh7yJ8yL0Pxg6jo_o0hYiew
        id:
          description: names the credential.
          type: string
          example: AuthMethod:019542f5-b3e7-1d02-0000-000000000001
        nickname:
          description: is a label for people, often an email address or a phone number.
          type: string
          example: example@lightspark.com
        type:
          $ref: '#/components/schemas/AuthMethodType'
        updatedAt:
          description: is when Grid last changed the record.
          type: string
          format: date-time
          example: "2026-04-08T15:35:00Z"
    AuthMethodType:
      description: is a kind of credential. Grid may send one that has no constant here.
      type: string
      enum:
        - OAUTH
        - EMAIL_OTP
        - PASSKEY
        - SMS_OTP
      x-enum-varnames: [oauth, email_otp, passkey, sms_otp]
    AuthSession:
      description: is a session as a login or a refresh returns it. Fields that the spec does not know are kept in AdditionalProperties.
      allOf:
        - $ref: '#/components/schemas/AuthMethod'
        - type: object
          required:
            - id
            - expiresAt
          properties:
            encryptedSessionSigningKey:
              description: is the session key sealed to the client key, or nil if the client key is the session key.
              type: string
              example: w99a5xV6A75TfoAUkZn869fVyDYvgVsKrawMALZXmrauZd8hEv66EkPU1Z42CUaHESQjcA5bqd8dynTGBMLWB9ewtXWPEVbZvocB4Tw2K1vQVp7uwjf
            expiresAt:
              description: is when the session ends, on Grid's clock.
              type: string
              format: date-time
              example: "2026-04-09T15:30:01Z"
            id:
              description: names the session.
              type: string
              example: Session:019542f5-b3e7-1d02-0000-000000000003
    AuthSessionRefreshRequest:
      description: is the body of both calls of a refresh.
      type: object
      required:
        - clientPublicKey
      properties:
        clientPublicKey:
          description: is a fresh P-256 key in SEC1 hex. If compressed, it becomes the session key. If uncompressed, Grid seals a key of its own to it, a flow that Grid has deprecated.
          type: string
          example: 04f45f2a22c908b9ce09a7150e514afd24627c401c38a4afc164e1ea783adaaa31d4245acfb88c2ebd42b47628d63ecabf345484f0a9f665b63c54c897d5578be2
          pattern: ^(0[23][0-9a-fA-F]{64}|04[0-9a-fA-F]{128})$
    Error400:
      description: 'is the body of a 400: the request is malformed.'
      type: object
      required:
        - code
      properties:
        code:
          description: classifies the error. Grid may send a code that has no constant here.
          type: string
          enum:
            - INVALID_INPUT
            - MISSING_MANDATORY_USER_INFO
            - INVITATION_ALREADY_CLAIMED
            - INVITATIONS_NOT_CONFIGURED
            - INVALID_UMA_ADDRESS
            - INVITATION_CANCELLED
            - QUOTE_REQUEST_FAILED
            - INVALID_PAYREQ_RESPONSE
            - INVALID_RECEIVER
            - PARSE_PAYREQ_RESPONSE_ERROR
            - CERT_CHAIN_INVALID
            - CERT_CHAIN_EXPIRED
            - INVALID_PUBKEY_FORMAT
            - MISSING_REQUIRED_UMA_PARAMETERS
            - SENDER_NOT_ACCEPTED
            - AMOUNT_OUT_OF_RANGE
            - INVALID_CURRENCY
            - INVALID_TIMESTAMP
            - INVALID_NONCE
            - INVALID_REQUEST_FORMAT
            - INVALID_BANK_ACCOUNT
            - SELF_PAYMENT
            - LOOKUP_REQUEST_FAILED
            - PARSE_LNURLP_RESPONSE_ERROR
            - INVALID_AMOUNT
            - WEBHOOK_ENDPOINT_NOT_SET
            - WEBHOOK_DELIVERY_ERROR
            - LOW_QUALITY
            - DATA_MISMATCH
            - EXPIRED
            - SUSPECTED_FRAUD
            - UNSUITABLE_DOCUMENT
            - INCOMPLETE
            - EMAIL_OTP_CREDENTIAL_ALREADY_EXISTS
            - PASSKEY_CREDENTIAL_ALREADY_EXISTS
          x-enum-varnames: [invalid_input, missing_mandatory_user_info, invitation_already_claimed, invitations_not_configured, invalid_uma_address, invitation_cancelled, quote_request_failed, invalid_payreq_response, invalid_receiver, parse_payreq_response_error, cert_chain_invalid, cert_chain_expired, invalid_pubkey_format, missing_required_uma_parameters, sender_not_accepted, amount_out_of_range, invalid_currency, invalid_timestamp, invalid_nonce, invalid_request_format, invalid_bank_account, self_payment, lookup_request_failed, parse_lnurlp_response_error, invalid_amount, webhook_endpoint_not_set, webhook_delivery_error, low_quality, data_mismatch, expired, suspected_fraud, unsuitable_document, incomplete, email_otp_credential_already_exists, passkey_credential_already_exists]
        details:
          description: holds whatever else Grid says about the error.
          type: object
          additionalProperties:
            x-go-type: json.RawMessage
          x-go-type-skip-optional-pointer: true
          x-omitempty: false
          x-omitzero: true
        message:
          description: is the error text in the documented shape. It is empty when Reason is set.
          type: string
          x-go-type-skip-optional-pointer: true
        reason:
          description: is the error text as the service sends it.
          type: string
          x-go-type-skip-optional-pointer: true
        status:
          description: repeats the HTTP status in the documented shape. The service leaves it zero.
          type: integer
          x-go-type-skip-optional-pointer: true
      x-error-body: true
    Error401:
      description: 'is the body of a 401: the API token, the session, the stamp or the Request-Id was not accepted.'
      type: object
      required:
        - code
      properties:
        code:
          description: classifies the error. Grid may send a code that has no constant here.
          type: string
          enum:
            - UNAUTHORIZED
            - INVALID_SIGNATURE
            - WALLET_SIGNATURE_MISSING
            - WALLET_SIGNATURE_MALFORMED
            - WALLET_SIGNATURE_BODY_MISMATCH
            - WALLET_SIGNATURE_INVALID
            - REQUEST_ID_MISSING
          x-enum-varnames: [unauthorized, invalid_signature, wallet_signature_missing, wallet_signature_malformed, wallet_signature_body_mismatch, wallet_signature_invalid, request_id_missing]
        details:
          description: holds whatever else Grid says about the error.
          type: object
          additionalProperties:
            x-go-type: json.RawMessage
          x-go-type-skip-optional-pointer: true
          x-omitempty: false
          x-omitzero: true
        message:
          description: is the error text in the documented shape. It is empty when Reason is set.
          type: string
          x-go-type-skip-optional-pointer: true
        reason:
          description: is the error text as the service sends it.
          type: string
          x-go-type-skip-optional-pointer: true
        status:
          description: repeats the HTTP status in the documented shape. The service leaves it zero.
          type: integer
          x-go-type-skip-optional-pointer: true
      x-error-body: true
    Error404:
      description: 'is the body of a 404: Grid does not know what the path names.'
      type: object
      required:
        - code
      properties:
        code:
          description: classifies the error. Grid may send a code that has no constant here.
          type: string
          enum:
            - TRANSACTION_NOT_FOUND
            - INVITATION_NOT_FOUND
            - USER_NOT_FOUND
            - QUOTE_NOT_FOUND
            - LOOKUP_REQUEST_NOT_FOUND
            - TOKEN_NOT_FOUND
            - BULK_UPLOAD_JOB_NOT_FOUND
            - REFERENCE_NOT_FOUND
            - UMA_NOT_FOUND
            - SESSION_NOT_FOUND
          x-enum-varnames: [transaction_not_found, invitation_not_found, user_not_found, quote_not_found, lookup_request_not_found, token_not_found, bulk_upload_job_not_found, reference_not_found, uma_not_found, session_not_found]
        details:
          description: holds whatever else Grid says about the error.
          type: object
          additionalProperties:
            x-go-type: json.RawMessage
          x-go-type-skip-optional-pointer: true
          x-omitempty: false
          x-omitzero: true
        message:
          description: is the error text in the documented shape. It is empty when Reason is set.
          type: string
          x-go-type-skip-optional-pointer: true
        reason:
          description: is the error text as the service sends it.
          type: string
          x-go-type-skip-optional-pointer: true
        status:
          description: repeats the HTTP status in the documented shape. The service leaves it zero.
          type: integer
          x-go-type-skip-optional-pointer: true
      x-error-body: true
    Error429:
      description: 'is the body of a 429: wait as long as Retry-After says.'
      type: object
      required:
        - code
      properties:
        code:
          description: classifies the error. Grid may send a code that has no constant here.
          type: string
          enum:
            - RATE_LIMITED
          x-enum-varnames: [rate_limited]
        details:
          description: holds whatever else Grid says about the error.
          type: object
          additionalProperties:
            x-go-type: json.RawMessage
          x-go-type-skip-optional-pointer: true
          x-omitempty: false
          x-omitzero: true
        message:
          description: is the error text in the documented shape. It is empty when Reason is set.
          type: string
          x-go-type-skip-optional-pointer: true
        reason:
          description: is the error text as the service sends it.
          type: string
          x-go-type-skip-optional-pointer: true
        status:
          description: repeats the HTTP status in the documented shape. The service leaves it zero.
          type: integer
          x-go-type-skip-optional-pointer: true
      x-error-body: true
    Error500:
      description: 'is the body of a 500: Grid failed.'
      type: object
      required:
        - code
      properties:
        code:
          description: classifies the error. Grid may send a code that has no constant here.
          type: string
          enum:
            - GRID_SWITCH_ERROR
            - INTERNAL_ERROR
          x-enum-varnames: [grid_switch_error, internal_error]
        details:
          description: holds whatever else Grid says about the error.
          type: object
          additionalProperties:
            x-go-type: json.RawMessage
          x-go-type-skip-optional-pointer: true
          x-omitempty: false
          x-omitzero: true
        message:
          description: is the error text in the documented shape. It is empty when Reason is set.
          type: string
          x-go-type-skip-optional-pointer: true
        reason:
          description: is the error text as the service sends it.
          type: string
          x-go-type-skip-optional-pointer: true
        status:
          description: repeats the HTTP status in the documented shape. The service leaves it zero.
          type: integer
          x-go-type-skip-optional-pointer: true
      x-error-body: true
    SignedRequestChallenge:
      description: is what Grid wants signed before it acts.
      type: object
      required:
        - payloadToSign
        - requestId
        - expiresAt
      additionalProperties:
        x-go-type: json.RawMessage
      properties:
        expiresAt:
          description: is when the challenge lapses, on Grid's clock.
          type: string
          format: date-time
          example: "2026-04-08T15:35:00Z"
        payloadToSign:
          description: is a Turnkey activity. Check it, then stamp these exact bytes.
          type: string
          example: '{"organizationId":"org_2m9F...","parameters":{"userId":"user_2m9F..."},"timestampMs":"1775681700000","type":"ACTIVITY_TYPE_EXAMPLE"}'
        requestId:
          description: goes into the Request-Id header of the second call.
          type: string
          example: Request:7c4a8d09-ca37-4e3e-9e0d-8c2b3e9a1f21
    WalletOperationProcessing:
      description: says that the signed request has not settled yet. Send it again unchanged.
      type: object
      required:
        - status
      additionalProperties:
        x-go-type: json.RawMessage
      properties:
        message:
          type: string
        status:
          type: string
          enum:
            - PROCESSING
          x-enum-varnames: [processing]
  securitySchemes:
    AgentAuth:
      type: http
      scheme: bearer
    BasicAuth:
      type: http
      scheme: basic
