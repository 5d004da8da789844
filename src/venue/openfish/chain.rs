//! What differs between deployments: the chain that signatures name, its contracts and its collateral.

use alloy_primitives::{Address, B256, address, b256, keccak256};

#[derive(Clone, Copy, Debug)]
pub struct Chain {
    pub id: u64,
    pub collateral: &'static str,
    exchange: Address,
    neg_risk_exchange: Address,
    has_proxies: bool,
    has_safes: bool,
}

const EXCHANGE: Address = address!("0x63C7C60FB5A4358F216fb45D08D0B9a0a1dDFe74");
const PROXY_FACTORY: Address = address!("0xaB45c5A4B0c941a2F231C04C3f49182e1A254052");
const PROXY_CODE: B256 = b256!("0xd21df8dc65880a8606f09fe0ce3df9b8869287ab0b058be05aa9e8af6330a00b");
const SAFE_FACTORY: Address = address!("0xaacFeEa03eb1561C4e67d661e40682Bd20E3541b");
const SAFE_CODE: B256 = b256!("0x2bce2127ff07fb632d16c8347c4ebf501f4841168bed00d9e6ef715ddb6fcecf");

impl Chain {
    /// The sandbox stands in for the current deployment.
    pub fn of_network(name: &str) -> Self {
        let current = Self {
            id: 56,
            collateral: "FISH",
            exchange: EXCHANGE,
            neg_risk_exchange: EXCHANGE,
            has_proxies: false,
            has_safes: false,
        };
        match name {
            "polygon" => Self {
                id: 137,
                collateral: "USDC",
                neg_risk_exchange: address!("0xB03b9eABdF6e61E214643AE4dc12a320A27024bA"),
                has_proxies: true,
                has_safes: true,
                ..current
            },
            "amoy" => Self {
                id: 80_002,
                collateral: "USDC",
                exchange: address!("0xdFE02Eb6733538f8Ea35D585af8DE5958AD99E40"),
                neg_risk_exchange: address!("0xd91E80cF2E7be2e162c6513ceD06f1dD0dA35296"),
                has_proxies: false,
                has_safes: true,
            },
            _ => current,
        }
    }

    pub fn exchange(&self, is_neg_risk: bool) -> Address {
        if is_neg_risk { self.neg_risk_exchange } else { self.exchange }
    }

    /// Who holds the funds of `signer`. `None` where this chain has no factory to derive it from.
    pub fn funder(&self, signer: Address, signature_type: u8) -> Option<Address> {
        match signature_type {
            0 => Some(signer),
            1 => self.has_proxies.then(|| PROXY_FACTORY.create2(keccak256(signer), PROXY_CODE)),
            _ => self.has_safes.then(|| SAFE_FACTORY.create2(keccak256(signer.into_word()), SAFE_CODE)),
        }
    }
}
