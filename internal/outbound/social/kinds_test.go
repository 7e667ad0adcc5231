package social

import (
	"testing"

	"authflow/internal/outbound/guarded"
)

func TestAddressesBuiltFromSettings(t *testing.T) {
	for want, s := range map[string]ProviderSettings{
		"https://login.microsoftonline.com/common/v2.0/.well-known/openid-configuration": {Type: "azureadv2", Tenant: "common"},
		"https://shop.b2clogin.com/shop.onmicrosoft.com/B2C_1_in/v2.0/.well-known/openid-configuration": {
			Type: "azureadb2c", Tenant: "shop.onmicrosoft.com", Policy: "B2C_1_in",
		},
		"https://open.weixin.qq.com/connect/qrconnect":        {Type: "wechat"},
		"https://open.weixin.qq.com/connect/oauth2/authorize": {Type: "wechat", Scopes: []string{"snsapi_userinfo"}},
	} {
		k, _ := kindOf(s.Type)
		if got := k.endpoints(&s); got.Discovery != want && got.Authorization != want {
			t.Errorf("got %+v, want %s", got, want)
		}
	}
}

func TestBuiltInAddressesAreComplete(t *testing.T) {
	for _, k := range []kind{google(), linkedIn(), apple(), facebook(), github(), weChat()} {
		e := k.endpoints(&ProviderSettings{})
		needed := []string{e.Authorization, e.Token, e.UserInfo}
		if k.openID {
			needed = []string{e.Authorization, e.Token, e.Issuer, e.JWKS}
		}
		for _, address := range needed {
			if !guarded.IsSecureURL(address) {
				t.Errorf("%s: %+v", k.name, e)
			}
		}
	}
}
