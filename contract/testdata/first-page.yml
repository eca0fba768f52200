# The contract of the refresh as this project first vendored it. The default refresh must always pass it.
openapi: 3.1.0
info:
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
          required: false
          schema:
            type: string
          example: eyJwdWJsaWNLZXkiOiIwMmExYjIuLi4iLCJzY2hlbWUiOiJTSUdOQVRVUkVfU0NIRU1FX1RLX0FQSV9QMjU2Iiwic2lnbmF0dXJlIjoiMzA0NTAyMjEwMC4uLiJ9
        - name: Request-Id
          in: header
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
        "500":
          description: Internal Server Error
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Error500'
components:
  schemas:
    AuthMethod:
      type: object
      required:
        - id
        - accountId
        - type
        - nickname
        - createdAt
        - updatedAt
      properties:
        accountId:
          type: string
          example: InternalAccount:019542f5-b3e7-1d02-0000-000000000002
        createdAt:
          type: string
          format: date-time
          example: "2026-04-08T15:30:01Z"
        credentialId:
          type: string
          example: KEbWNCc7NgaYnUyrNeFGX9_3Y-8oJ3KwzjnaiD1d1LVTxR7v3CaKfCz2Vy_g_MHSh7yJ8yL0Pxg6jo_o0hYiew
        id:
          type: string
          example: AuthMethod:019542f5-b3e7-1d02-0000-000000000001
        nickname:
          type: string
          example: example@lightspark.com
        type:
          $ref: '#/components/schemas/AuthMethodType'
        updatedAt:
          type: string
          format: date-time
          example: "2026-04-08T15:35:00Z"
    AuthMethodType:
      type: string
      enum:
        - OAUTH
        - EMAIL_OTP
        - PASSKEY
    AuthSession:
      allOf:
        - $ref: '#/components/schemas/AuthMethod'
        - type: object
          required:
            - id
            - expiresAt
          properties:
            encryptedSessionSigningKey:
              type: string
              example: w99a5xV6A75TfoAUkZn869fVyDYvgVsKrawMALZXmrauZd8hEv66EkPU1Z42CUaHESQjcA5bqd8dynTGBMLWB9ewtXWPEVbZvocB4Tw2K1vQVp7uwjf
            expiresAt:
              type: string
              format: date-time
              example: "2026-04-09T15:30:01Z"
            id:
              type: string
              example: Session:019542f5-b3e7-1d02-0000-000000000003
    AuthSessionRefreshRequest:
      type: object
      required:
        - clientPublicKey
      properties:
        clientPublicKey:
          type: string
          example: 04f45f2a22c908b9ce09a7150e514afd24627c401c38a4afc164e1ea783adaaa31d4245acfb88c2ebd42b47628d63ecabf345484f0a9f665b63c54c897d5578be2
          pattern: ^04[0-9a-fA-F]{128}$
    Error400:
      type: object
      required:
        - message
        - status
        - code
      properties:
        code:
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
        details:
          type: object
          additionalProperties: true
        message:
          type: string
        status:
          type: integer
          enum:
            - 400
    Error401:
      type: object
      required:
        - message
        - status
        - code
      properties:
        code:
          type: string
          enum:
            - UNAUTHORIZED
            - INVALID_SIGNATURE
            - WALLET_SIGNATURE_MISSING
            - WALLET_SIGNATURE_MALFORMED
            - WALLET_SIGNATURE_BODY_MISMATCH
            - WALLET_SIGNATURE_INVALID
            - REQUEST_ID_MISSING
        details:
          type: object
          additionalProperties: true
        message:
          type: string
        status:
          type: integer
          enum:
            - 401
    Error404:
      type: object
      required:
        - message
        - status
        - code
      properties:
        code:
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
        details:
          type: object
          additionalProperties: true
        message:
          type: string
        status:
          type: integer
          enum:
            - 404
    Error500:
      type: object
      required:
        - message
        - status
        - code
      properties:
        code:
          type: string
          enum:
            - GRID_SWITCH_ERROR
            - INTERNAL_ERROR
        details:
          type: object
          additionalProperties: true
        message:
          type: string
        status:
          type: integer
          enum:
            - 500
    SignedRequestChallenge:
      type: object
      required:
        - payloadToSign
        - requestId
        - expiresAt
      properties:
        expiresAt:
          type: string
          format: date-time
          example: "2026-04-08T15:35:00Z"
        payloadToSign:
          type: string
          example: '{"organizationId":"org_2m9F...","parameters":{"userId":"user_2m9F..."},"timestampMs":"1775681700000","type":"ACTIVITY_TYPE_EXAMPLE"}'
        requestId:
          type: string
          example: Request:7c4a8d09-ca37-4e3e-9e0d-8c2b3e9a1f21
  securitySchemes:
    AgentAuth:
      type: http
      scheme: bearer
    BasicAuth:
      type: http
      scheme: basic
