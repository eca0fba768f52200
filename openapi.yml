# Grid's contract, without its prose. Only `make bump` writes this file.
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
  /auth/credentials:
    get:
      operationId: listAuthCredentials
      security:
        - BasicAuth: []
      parameters:
        - name: accountId
          in: query
          required: true
          schema:
            type: string
          example: InternalAccount:019542f5-b3e7-1d02-0000-000000000002
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/AuthCredentialListResponse'
              examples:
                empty:
                  value:
                    data: []
                multipleCredentials:
                  value:
                    data:
                      - accountId: InternalAccount:019542f5-b3e7-1d02-0000-000000000002
                        createdAt: "2026-04-08T15:30:01Z"
                        id: AuthMethod:019542f5-b3e7-1d02-0000-000000000001
                        nickname: example@lightspark.com
                        type: EMAIL_OTP
                        updatedAt: "2026-04-08T15:30:01Z"
                      - accountId: InternalAccount:019542f5-b3e7-1d02-0000-000000000002
                        createdAt: "2026-04-08T15:35:00Z"
                        id: AuthMethod:019542f5-b3e7-1d02-0000-000000000004
                        nickname: example@lightspark.com
                        type: OAUTH
                        updatedAt: "2026-04-08T15:35:00Z"
                      - accountId: InternalAccount:019542f5-b3e7-1d02-0000-000000000002
                        createdAt: "2026-04-09T10:15:00Z"
                        credentialId: KEbWNCc7NgaYnUyrNeFGX9_3Y-8oJ3KwzjnaiD1d1LVTxR7v3CaKfCz2Vy_g_MHSh7yJ8yL0Pxg6jo_o0hYiew
                        id: AuthMethod:019542f5-b3e7-1d02-0000-000000000003
                        nickname: iPhone Face-ID
                        type: PASSKEY
                        updatedAt: "2026-04-09T10:15:00Z"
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
        "500":
          description: Internal Server Error
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Error500'
  /auth/credentials/{id}/challenge:
    post:
      operationId: challengeAuthCredential
      security:
        - BasicAuth: []
      parameters:
        - name: id
          in: path
          required: true
          schema:
            type: string
      requestBody:
        required: false
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/AuthCredentialChallengeRequest'
            examples:
              emailOtp:
                value: {}
              passkey:
                value:
                  clientPublicKey: 02f45f2a22c908b9ce09a7150e514afd24627c401c38a4afc164e1ea783adaaa31
              smsOtp:
                value: {}
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/AuthCredentialChallengeResponse'
              examples:
                emailOtp:
                  value:
                    accountId: InternalAccount:019542f5-b3e7-1d02-0000-000000000002
                    createdAt: "2026-04-08T15:30:01Z"
                    id: AuthMethod:019542f5-b3e7-1d02-0000-000000000001
                    nickname: example@lightspark.com
                    otpEncryptionTargetBundle: '''{version:v1.0.0,data:7b227461726765745075626c6963...,dataSignature:30450221...,enclaveQuorumPublic:04a1b2c3...}'''
                    type: EMAIL_OTP
                    updatedAt: "2026-04-08T15:35:00Z"
                passkey:
                  value:
                    accountId: InternalAccount:019542f5-b3e7-1d02-0000-000000000002
                    challenge: 6b35a4c41d9aa7a2a0e742f9f9e7a1c2d65a2db33a3fb748f6d4f1ce78d9a729
                    createdAt: "2026-04-08T15:30:01Z"
                    credentialId: KEbWNCc7NgaYnUyrNeFGX9_3Y-8oJ3KwzjnaiD1d1LVTxR7v3CaKfCz2Vy_g_MHSh7yJ8yL0Pxg6jo_o0hYiew
                    expiresAt: "2026-04-08T15:35:00Z"
                    id: AuthMethod:019542f5-b3e7-1d02-0000-000000000001
                    nickname: iPhone Face-ID
                    requestId: Request:7c4a8d09-ca37-4e3e-9e0d-8c2b3e9a1f21
                    type: PASSKEY
                    updatedAt: "2026-04-08T15:35:00Z"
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
          headers:
            Retry-After:
              schema:
                type: integer
        "500":
          description: Internal Server Error
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Error500'
  /auth/credentials/{id}/verify:
    post:
      operationId: verifyAuthCredential
      security:
        - BasicAuth: []
      parameters:
        - name: id
          in: path
          required: true
          schema:
            type: string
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
          example: Request:7c4a8d09-ca37-4e3e-9e0d-8c2b3e9a1f21
      requestBody:
        required: true
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/AuthCredentialVerifyRequestOneOf'
            examples:
              emailOtp:
                value:
                  encryptedOtpBundle: '{"encappedPublic":"044f631a2d890bc6668d997ee184e190650d06adf970987568ec641214a00403b73effe1ef406c60a5cde8508a4484567ddb8056fbd493bee614cd727aef02a838","ciphertext":"1fa1023390a56539aa48cbb380aa28f544ed5cc04861566bb806e25ba026f14660eaf4140a05b388dd012eaa899759a6a92576cdca8c1b7d12e147bd96cc26ed9f74886794155d8ac5cf0fdc"}'
                  type: EMAIL_OTP
              emailOtpSignedRetry:
                value:
                  encryptedOtpBundle: '{"encappedPublic":"044f631a2d890bc6668d997ee184e190650d06adf970987568ec641214a00403b73effe1ef406c60a5cde8508a4484567ddb8056fbd493bee614cd727aef02a838","ciphertext":"1fa1023390a56539aa48cbb380aa28f544ed5cc04861566bb806e25ba026f14660eaf4140a05b388dd012eaa899759a6a92576cdca8c1b7d12e147bd96cc26ed9f74886794155d8ac5cf0fdc"}'
                  type: EMAIL_OTP
              oauth:
                value:
                  clientPublicKey: 02f45f2a22c908b9ce09a7150e514afd24627c401c38a4afc164e1ea783adaaa31
                  oidcToken: eyJhbGciOiJSUzI1NiIsImtpZCI6ImFiYzEyMyIsInR5cCI6IkpXVCJ9.eyJpc3MiOiJodHRwczovL2FjY291bnRzLmdvb2dsZS5jb20iLCJzdWIiOiIxMTIyMzM0NDU1IiwiYXVkIjoiMTIzNDU2Ny5hcHBzLmdvb2dsZXVzZXJjb250ZW50LmNvbSIsImVtYWlsIjoidXNlckBleGFtcGxlLmNvbSIsImlhdCI6MTc0NjczNjUwOSwiZXhwIjoxNzQ2NzQwMTA5fQ.-3_ETmSGOl4wGNLR1QSOMlHk5IvADpX3YdHFmTH9KmRu6sEhM20RsURjKrI4-_EKj7J_HtsdS1tCHm0iw2J0qtoczYFQqEW_U9qJD6QsuvTFx8Fj9rFa3ieYhZKi3kkBu6cADogUiudP50kf9345ATys2GrYm-ba5esgReW1WzGJG3SgCyIDnHFfxmeLjE2YE9EFxT73To3mPYAk0ywPL2MpFFV9F8I3PsnbDAxinaY75GeA8vJXATr8weEIXqHD2lxmXVE95qd2ZlcuyLUaEYyp9GXcOnx7SjhdJG88jl5BZQvxOVgBMo42iGjK674lSwsMiHpzLX98j6C786Rd9Q
                  type: OAUTH
              passkey:
                value:
                  assertion:
                    authenticatorData: PdxHEOnAiLIp26idVjIguzn3Ipr_RlsKZWsa-5qK-KABAAAAkA
                    clientDataJson: eyJjaGFsbGVuZ2UiOiJkRzkwWVd4c2VWVnVhWEYxWlZaaGJIVmxSWFpsY25sVWFXMWwiLCJjbGllbnRFeHRlbnNpb25zIjp7fSwiaGFzaEFsZ29yaXRobSI6IlNIQS0yNTYiLCJvcmlnaW4iOiJodHRwczovL2Rldi5kb250bmVlZGEucHciLCJ0eXBlIjoid2ViYXV0aG4uZ2V0In0
                    credentialId: KEbWNCc7NgaYnUyrNeFGX9_3Y-8oJ3KwzjnaiD1d1LVTxR7v3CaKfCz2Vy_g_MHSh7yJ8yL0Pxg6jo_o0hYiew
                    signature: MEUCIQDYXBOpCWSWq2Ll4558GJKD2RoWg958lvJSB_GdeokxogIgWuEVQ7ee6AswQY0OsuQ6y8Ks6jhd45bDx92wjXKs900
                  type: PASSKEY
              smsOtp:
                value:
                  encryptedOtpBundle: '{"encappedPublic":"044f631a2d890bc6668d997ee184e190650d06adf970987568ec641214a00403b73effe1ef406c60a5cde8508a4484567ddb8056fbd493bee614cd727aef02a838","ciphertext":"1fa1023390a56539aa48cbb380aa28f544ed5cc04861566bb806e25ba026f14660eaf4140a05b388dd012eaa899759a6a92576cdca8c1b7d12e147bd96cc26ed9f74886794155d8ac5cf0fdc"}'
                  type: SMS_OTP
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/AuthCredentialVerifyResponse'
        "202":
          description: Accepted
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/AuthSignedRequestChallenge'
              examples:
                emailOtp:
                  value:
                    expiresAt: "2026-04-08T15:35:00Z"
                    payloadToSign: eyJhbGciOiJFUzI1NiIsImtpZCI6InR1cm5rZXkifQ.eyJzdWIiOiJUWnk2NkVPa1RGYTd2NkpXZ0VxaVgyZGFXOENXc2pMQzVDVU9aRUlGY3hzIiwiaWF0IjoxNzc5NDA3MjIxLCJleHAiOjE3Nzk0MTA4MjF9.gKX9MWYGkw8Y55bgzsgrRftvUHFruIe8yu0w9Kpjp5qnrZnXcTV71WVoltGPsr015IY_oRTOkIFLHmiGNG9zBw
                    requestId: Request:7c4a8d09-ca37-4e3e-9e0d-8c2b3e9a1f21
                    type: EMAIL_OTP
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
          headers:
            Retry-After:
              schema:
                type: integer
        "500":
          description: Internal Server Error
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Error500'
  /auth/sessions:
    get:
      operationId: listAuthSessions
      security:
        - BasicAuth: []
      parameters:
        - name: accountId
          in: query
          required: true
          schema:
            type: string
          example: InternalAccount:019542f5-b3e7-1d02-0000-000000000002
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/SessionListResponse'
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
        "500":
          description: Internal Server Error
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Error500'
  /auth/sessions/{id}:
    delete:
      operationId: revokeAuthSession
      security:
        - BasicAuth: []
      parameters:
        - name: id
          in: path
          required: true
          schema:
            type: string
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
          example: Request:7c4a8d09-ca37-4e3e-9e0d-8c2b3e9a1f21
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/WalletOperationProcessing'
        "202":
          description: Accepted
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/AuthSignedRequestChallenge'
        "204":
          description: No Content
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
                  clientPublicKey: 02f45f2a22c908b9ce09a7150e514afd24627c401c38a4afc164e1ea783adaaa31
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
                    payloadToSign: '{"organizationId":"org_abc123","parameters":{"targetPublicKey":"02f45f2a22c908b9ce09a7150e514afd24627c401c38a4afc164e1ea783adaaa31"},"timestampMs":"1746736509954","type":"ACTIVITY_TYPE_CREATE_READ_WRITE_SESSION_V2"}'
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
    AuthCredentialChallengeRequest:
      type: object
      properties:
        clientPublicKey:
          type: string
          example: 02f45f2a22c908b9ce09a7150e514afd24627c401c38a4afc164e1ea783adaaa31
          maxLength: 130
          minLength: 66
          pattern: ^(0[23][0-9a-fA-F]{64}|04[0-9a-fA-F]{128})$
    AuthCredentialChallengeResponse:
      anyOf:
        - $ref: '#/components/schemas/AuthCredentialResponseOneOf'
        - $ref: '#/components/schemas/WalletOperationProcessing'
    AuthCredentialListResponse:
      type: object
      required:
        - data
      properties:
        data:
          type: array
          items:
            $ref: '#/components/schemas/AuthMethod'
    AuthCredentialResponseOneOf:
      discriminator:
        mapping:
          EMAIL_OTP: '#/components/schemas/AuthMethodResponse'
          PASSKEY: '#/components/schemas/PasskeyAuthChallenge'
          SMS_OTP: '#/components/schemas/AuthMethodResponse'
        propertyName: type
      oneOf:
        - $ref: '#/components/schemas/AuthMethodResponse'
        - $ref: '#/components/schemas/PasskeyAuthChallenge'
    AuthCredentialVerifyRequest:
      type: object
      required:
        - type
      properties:
        type:
          $ref: '#/components/schemas/AuthMethodType'
    AuthCredentialVerifyRequestOneOf:
      discriminator:
        mapping:
          EMAIL_OTP: '#/components/schemas/EmailOtpCredentialVerifyRequest'
          OAUTH: '#/components/schemas/OauthCredentialVerifyRequest'
          PASSKEY: '#/components/schemas/PasskeyCredentialVerifyRequest'
          SMS_OTP: '#/components/schemas/SmsOtpCredentialVerifyRequest'
        propertyName: type
      oneOf:
        - $ref: '#/components/schemas/EmailOtpCredentialVerifyRequest'
        - $ref: '#/components/schemas/SmsOtpCredentialVerifyRequest'
        - $ref: '#/components/schemas/OauthCredentialVerifyRequest'
        - $ref: '#/components/schemas/PasskeyCredentialVerifyRequest'
    AuthCredentialVerifyResponse:
      anyOf:
        - $ref: '#/components/schemas/AuthSession'
        - $ref: '#/components/schemas/WalletOperationProcessing'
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
    AuthMethodResponse:
      allOf:
        - $ref: '#/components/schemas/AuthMethod'
        - type: object
          properties:
            otpEncryptionTargetBundle:
              type: string
              example: '{"version":"v1.0.0","data":"7b227461726765745075626c6963...","dataSignature":"30450221...","enclaveQuorumPublic":"04a1b2c3..."}'
      unevaluatedProperties: false
    AuthMethodType:
      type: string
      enum:
        - OAUTH
        - EMAIL_OTP
        - SMS_OTP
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
              deprecated: true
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
          example: 02f45f2a22c908b9ce09a7150e514afd24627c401c38a4afc164e1ea783adaaa31
          pattern: ^(0[23][0-9a-fA-F]{64}|04[0-9a-fA-F]{128})$
    AuthSignedRequestChallenge:
      allOf:
        - $ref: '#/components/schemas/SignedRequestChallenge'
        - type: object
          required:
            - type
          properties:
            type:
              $ref: '#/components/schemas/AuthMethodType'
    EmailOtpCredentialVerifyRequest:
      allOf:
        - $ref: '#/components/schemas/AuthCredentialVerifyRequest'
        - $ref: '#/components/schemas/EmailOtpCredentialVerifyRequestFields'
    EmailOtpCredentialVerifyRequestFields:
      type: object
      required:
        - type
        - encryptedOtpBundle
      properties:
        encryptedOtpBundle:
          type: string
          example: '{"encappedPublic":"044f631a2d890bc6668d997ee184e190650d06adf970987568ec641214a00403b73effe1ef406c60a5cde8508a4484567ddb8056fbd493bee614cd727aef02a838","ciphertext":"1fa1023390a56539aa48cbb380aa28f544ed5cc04861566bb806e25ba026f14660eaf4140a05b388dd012eaa899759a6a92576cdca8c1b7d12e147bd96cc26ed9f74886794155d8ac5cf0fdc"}'
        type:
          type: string
          enum:
            - EMAIL_OTP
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
            - END_USER_TERMS_VERSION_NOT_FOUND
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
            - SMS_OTP_CREDENTIAL_ALREADY_EXISTS
            - PASSKEY_CREDENTIAL_ALREADY_EXISTS
            - STABLECOIN_PROVIDER_ACCOUNT_INVALID
            - STABLECOIN_PROVIDER_ACCOUNT_REVOKED
            - STABLECOIN_PROVIDER_ACCOUNT_SELECTION_REQUIRED
            - CARDHOLDER_KYC_NOT_APPROVED
            - TRANSACTION_SIZE_LIMIT_EXCEEDED
            - EXTERNAL_ACCOUNT_VERIFICATION_REQUIRED
        details:
          type: object
          additionalProperties: true
          properties:
            errors:
              type: array
              items:
                $ref: '#/components/schemas/FieldError'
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
            - STABLECOIN_PROVIDER_ACCOUNT_NOT_FOUND
        details:
          type: object
          additionalProperties: true
        message:
          type: string
        status:
          type: integer
          enum:
            - 404
    Error429:
      type: object
      required:
        - message
        - status
        - code
      properties:
        code:
          type: string
          enum:
            - RATE_LIMITED
            - DAILY_VOLUME_LIMIT_EXCEEDED
        details:
          type: object
          additionalProperties: true
        message:
          type: string
        status:
          type: integer
          enum:
            - 429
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
    FieldConstraint:
      type: object
      properties:
        enum:
          type: array
          example:
            - SSN
            - ITIN
            - NON_US_TAX_ID
          items:
            type: string
        format:
          type: string
          example: email
        maxLength:
          type: integer
          example: 500
        minLength:
          type: integer
          example: 1
        pattern:
          type: string
          example: ^\d{5}(-\d{4})?$
    FieldError:
      type: object
      required:
        - field
      properties:
        constraint:
          $ref: '#/components/schemas/FieldConstraint'
        field:
          type: string
          example: identifier
        message:
          type: string
          example: Value is not one of the allowed enum members.
    OauthCredentialVerifyRequest:
      allOf:
        - $ref: '#/components/schemas/AuthCredentialVerifyRequest'
        - $ref: '#/components/schemas/OauthCredentialVerifyRequestFields'
    OauthCredentialVerifyRequestFields:
      type: object
      required:
        - type
        - oidcToken
        - clientPublicKey
      properties:
        clientPublicKey:
          type: string
          example: 02f45f2a22c908b9ce09a7150e514afd24627c401c38a4afc164e1ea783adaaa31
        oidcToken:
          type: string
          example: eyJhbGciOiJSUzI1NiIsImtpZCI6ImFiYzEyMyIsInR5cCI6IkpXVCJ9.eyJpc3MiOiJodHRwczovL2FjY291bnRzLmdvb2dsZS5jb20iLCJzdWIiOiIxMTIyMzM0NDU1IiwiYXVkIjoiMTIzNDU2Ny5hcHBzLmdvb2dsZXVzZXJjb250ZW50LmNvbSIsImVtYWlsIjoidXNlckBleGFtcGxlLmNvbSIsImlhdCI6MTc0NjczNjUwOSwiZXhwIjoxNzQ2NzQwMTA5fQ.-3_ETmSGOl4wGNLR1QSOMlHk5IvADpX3YdHFmTH9KmRu6sEhM20RsURjKrI4-_EKj7J_HtsdS1tCHm0iw2J0qtoczYFQqEW_U9qJD6QsuvTFx8Fj9rFa3ieYhZKi3kkBu6cADogUiudP50kf9345ATys2GrYm-ba5esgReW1WzGJG3SgCyIDnHFfxmeLjE2YE9EFxT73To3mPYAk0ywPL2MpFFV9F8I3PsnbDAxinaY75GeA8vJXATr8weEIXqHD2lxmXVE95qd2ZlcuyLUaEYyp9GXcOnx7SjhdJG88jl5BZQvxOVgBMo42iGjK674lSwsMiHpzLX98j6C786Rd9Q
        type:
          type: string
          enum:
            - OAUTH
    PasskeyAssertion:
      type: object
      required:
        - credentialId
        - clientDataJson
        - authenticatorData
        - signature
      properties:
        authenticatorData:
          type: string
          example: PdxHEOnAiLIp26idVjIguzn3Ipr_RlsKZWsa-5qK-KABAAAAkA
        clientDataJson:
          type: string
          example: eyJjaGFsbGVuZ2UiOiJkRzkwWVd4c2VWVnVhWEYxWlZaaGJIVmxSWFpsY25sVWFXMWwiLCJjbGllbnRFeHRlbnNpb25zIjp7fSwiaGFzaEFsZ29yaXRobSI6IlNIQS0yNTYiLCJvcmlnaW4iOiJodHRwczovL2Rldi5kb250bmVlZGEucHciLCJ0eXBlIjoid2ViYXV0aG4uZ2V0In0
        credentialId:
          type: string
          example: KEbWNCc7NgaYnUyrNeFGX9_3Y-8oJ3KwzjnaiD1d1LVTxR7v3CaKfCz2Vy_g_MHSh7yJ8yL0Pxg6jo_o0hYiew
        signature:
          type: string
          example: MEUCIQDYXBOpCWSWq2Ll4558GJKD2RoWg958lvJSB_GdeokxogIgWuEVQ7ee6AswQY0OsuQ6y8Ks6jhd45bDx92wjXKs900
        userHandle:
          type: string
          example: dXNlci1oYW5kbGUtZXhhbXBsZQ
    PasskeyAuthChallenge:
      allOf:
        - $ref: '#/components/schemas/AuthMethod'
        - type: object
          required:
            - credentialId
            - challenge
            - requestId
            - expiresAt
          properties:
            challenge:
              type: string
              example: 6b35a4c41d9aa7a2a0e742f9f9e7a1c2d65a2db33a3fb748f6d4f1ce78d9a729
            credentialId:
              type: string
              example: KEbWNCc7NgaYnUyrNeFGX9_3Y-8oJ3KwzjnaiD1d1LVTxR7v3CaKfCz2Vy_g_MHSh7yJ8yL0Pxg6jo_o0hYiew
            expiresAt:
              type: string
              format: date-time
              example: "2026-04-08T15:35:00Z"
            requestId:
              type: string
              example: Request:7c4a8d09-ca37-4e3e-9e0d-8c2b3e9a1f21
    PasskeyCredentialVerifyRequest:
      allOf:
        - $ref: '#/components/schemas/AuthCredentialVerifyRequest'
        - $ref: '#/components/schemas/PasskeyCredentialVerifyRequestFields'
    PasskeyCredentialVerifyRequestFields:
      type: object
      required:
        - type
        - assertion
      properties:
        assertion:
          $ref: '#/components/schemas/PasskeyAssertion'
        type:
          type: string
          enum:
            - PASSKEY
    SessionListResponse:
      type: object
      required:
        - data
      properties:
        data:
          type: array
          items:
            $ref: '#/components/schemas/AuthSession'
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
    SmsOtpCredentialVerifyRequest:
      allOf:
        - $ref: '#/components/schemas/AuthCredentialVerifyRequest'
        - $ref: '#/components/schemas/SmsOtpCredentialVerifyRequestFields'
    SmsOtpCredentialVerifyRequestFields:
      type: object
      required:
        - type
        - encryptedOtpBundle
      properties:
        encryptedOtpBundle:
          type: string
          example: '{"encappedPublic":"044f631a2d890bc6668d997ee184e190650d06adf970987568ec641214a00403b73effe1ef406c60a5cde8508a4484567ddb8056fbd493bee614cd727aef02a838","ciphertext":"1fa1023390a56539aa48cbb380aa28f544ed5cc04861566bb806e25ba026f14660eaf4140a05b388dd012eaa899759a6a92576cdca8c1b7d12e147bd96cc26ed9f74886794155d8ac5cf0fdc"}'
        type:
          type: string
          enum:
            - SMS_OTP
    WalletOperationProcessing:
      type: object
      required:
        - status
      example:
        message: This login is still being processed. Retry the same request in a moment.
        status: PROCESSING
      properties:
        message:
          type: string
          example: This login is still being processed. Retry the same request in a moment.
        status:
          type: string
          enum:
            - PROCESSING
          example: PROCESSING
  securitySchemes:
    AgentAuth:
      type: http
      scheme: bearer
    BasicAuth:
      type: http
      scheme: basic
